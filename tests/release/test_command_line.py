"""Released command lines are accepted, and their JSON keeps its keys."""

from itertools import chain

import pytest
from release import commands
from release.records import assert_holds, pins

from warmrain.cli import main

FLAGS = {command: list(chain(*lines)) for command, lines in pins("flags").items()}
PRINTED = pins("printed")


@pytest.mark.parametrize("command", FLAGS)
def test_every_flag_and_choice_is_accepted(command):
    assert [line for line in FLAGS[command] if not commands.parse(line.split())] == []
    assert not commands.parse([*FLAGS[command][0].split(), "--no-such-flag"])


@pytest.mark.parametrize("line", ["--version", "-h", *(f"{command} --help" for command in FLAGS)])
def test_version_and_help(line, capsys):
    with pytest.raises(SystemExit, match=r"^0$"):
        main(line.split())
    assert "warmrain " in capsys.readouterr().out


@pytest.mark.parametrize("name", PRINTED)
def test_json_keeps_its_keys_and_the_command_its_status(name, tmp_path):
    with commands.workspace(tmp_path):
        status, document = commands.run(commands.JSON_COMMANDS[name])
    for then in PRINTED[name]:
        assert status == then["status"]
        assert set(then["keys"]) - commands.keys(document) == set()
        if "values" in then:
            assert_holds(document, then["values"])
