"""Writes a file whole or not at all."""

import errno
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

StrPath = str | os.PathLike[str]

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def require_writable(path: StrPath, force: bool) -> Path:
    """Refuse, before any work is done, an output that could not or must not be written."""
    target = Path(path)
    _require_free(target, force)
    require_writable_folder(_link_target(target).parent if target.is_symlink() else target.parent)
    return target


def require_writable_folder(folder: Path) -> None:
    """Refuse a folder that cannot be written in.

    A write is tried, since permissions do not show a read-only file system, a quota or a full disk.
    """
    if not folder.is_dir():
        raise FileNotFoundError(f"the folder {folder} does not exist")
    try:
        with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
            probe.write(b"\0")
    except OSError as error:
        raise type(error)(f"cannot write in the folder {folder}: {error.strerror}") from None


def require_room(path: StrPath, size: int) -> None:
    """Refuse, before long work, an output of this many bytes that its disk cannot hold."""
    disk = shutil.disk_usage(_link_target(Path(path)).parent)
    if size > disk.free and disk.total:  # some network file systems report no sizes
        raise OSError(
            f"{path} would take {size / 1e9:,.3f} GB; its disk has {disk.free / 1e9:,.3f} GB free"
        )


@contextmanager
def whole_file(path: StrPath, force: bool = False) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which becomes `path` if no error is raised."""
    target = _link_target(require_writable(path, force))
    partial = target.with_name(f".partial-{secrets.token_hex(4)}{target.suffix[:20]}")
    try:
        yield partial
        _require_free(Path(path), force)
        partial.replace(target)
    except OSError as error:
        if error.errno in _NO_ROOM or error.filename in (partial, str(partial)):
            raise type(error)(f"{path} could not be written: {error.strerror}") from error
        raise
    finally:
        partial.unlink(missing_ok=True)


def _link_target(path: Path) -> Path:
    """The path with its links followed. `Path.resolve` would raise for a link to itself."""
    return Path(os.path.realpath(path))


def _require_free(target: Path, force: bool) -> None:
    if target.is_dir():
        raise IsADirectoryError(f"{target} is a folder; give the name of a file")
    if os.path.lexists(target) and not force:
        raise FileExistsError(
            f"{target} exists; to replace it, pass --force (force=True in Python)"
        )
    if target.exists() and not target.is_file():
        raise OSError(f"{target} is not a regular file, so it cannot be replaced")
