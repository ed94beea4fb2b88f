"""Runs a case file from its text."""

import json

import pytest

from warmrain.cli import main


@pytest.fixture
def command(tmp_path, capsys):
    def command(text, *flags, status=0):
        (tmp_path / "case.toml").write_text(text)
        assert main(["run", str(tmp_path / "case.toml"), *flags]) == status
        out, err = capsys.readouterr()
        return err if status else json.loads(out)["runs"] if "--json" in flags else out

    return command
