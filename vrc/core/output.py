"""Writing a file or folder so that nothing is overwritten, and a failure leaves no part of it.

The work goes into a hidden draft, which then gets its name. No message names the draft.
"""

import errno
import itertools
import os
import re
import shutil
import socket
import time
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from .errors import VrcError
from .inputs import check_not_input

_NO_ROOM = "Make room on the disk, or use another disk"
_REMEDIES = {
    errno.ENOSPC: _NO_ROOM,
    errno.EDQUOT: _NO_ROOM,
    errno.EFBIG: "Use a disk or an account that allows larger files",
    errno.EIO: "Check the disk or network, and try again",
}

_PAUSES = (0.02, 0.1, 0.4)
"""Seconds between tries to rename a file. On Windows, a virus scanner holds it for a moment."""


def check_target(path: Path, force: bool) -> None:
    """Refuse, before any long work, a file that cannot or may not be written."""
    if path.is_dir():
        raise VrcError(f"{path} is a folder. Give the name of a file.")
    if path.exists() and not path.is_file():
        raise VrcError(f"{path} is a device or a pipe. Give the name of a file.")
    check_not_input(path)
    if os.path.lexists(path) and not force:
        raise VrcError(f"{path} exists. Choose another name, or overwrite it with `force=True`.")
    if not path.parent.is_dir():
        raise VrcError(f"{path}: the folder {path.parent} does not exist. Create it first.")


def check_folder(path: Path, force: bool) -> None:
    """Like `check_target`, for a folder. Hidden files do not count, as when a folder is read."""
    if path.exists() and not path.is_dir():
        raise VrcError(f"{path} is a file. Give the name of a folder.")
    check_not_input(path)
    if not force and path.exists() and any(each.name[0] != "." for each in path.iterdir()):
        raise VrcError(
            f"{path} is not empty. Choose another folder, or write into it with `force=True`."
        )


@contextmanager
def whole_file(path: Path, force: bool = False) -> Iterator[Path]:
    """Give a hidden file to write to. It is renamed to `path` only if no error occurs."""
    check_target(path, force)
    with drafting(path, path.parent) as draft:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        check_not_input(path)
        with _keeping(draft, path):
            _rename(draft, path, force)


@contextmanager
def whole_folder(path: Path, force: bool = False) -> Iterator[Path]:
    """Like `whole_file`, for a folder. `force` replaces only the files that have the same name."""
    check_folder(path, force)
    place = path.resolve()
    with drafting(path, place if place.exists() else place.parent) as draft:
        draft.mkdir(parents=True)
        yield draft
        check_not_input(*(path / file.name for file in draft.iterdir()))
        with _keeping(draft, place):
            if not place.exists():
                with suppress(OSError):  # another writer was first, which `_merge` finds too
                    draft.rename(place)
                    return
            _merge(draft, path, force)


@contextmanager
def drafting(path: Path, folder: Path) -> Iterator[Path]:
    """A free hidden name in `folder`. What is left under it is removed, and errors name `path`."""
    ours = f".vrc-{zlib.crc32(socket.gethostname().encode()):08x}-"
    _remove_abandoned(folder, ours)
    draft = folder / f"{ours}{os.getpid()}-{os.urandom(3).hex()}-{path.name[-30:]}"
    try:
        yield draft
    except VrcError as error:
        error.args = (str(error).replace(str(draft), str(path)),)
        raise
    except OSError as error:
        # An error of a source or of an instrument passes through here too.
        if draft.name in str(error.filename) or (not error.filename and error.errno in _REMEDIES):
            raise unwritten(path, error) from None
        raise
    finally:
        _remove(draft)


def unwritten(place: object, error: OSError, remedy: str = "") -> OSError:
    """The same error with the place and a remedy. The system gives neither for a full disk."""
    cause = os.strerror(error.errno) if error.errno else error
    remedy = remedy or _REMEDIES.get(error.errno or 0, "Choose another folder")
    return OSError(error.errno, f"could not be written ({cause}). {remedy}", str(place))


def _rename(old: Path, new: Path, force: bool) -> None:
    """Without `force`, the system itself refuses a name that is taken. So only one writer wins."""
    if force:
        return _replace(old, new)
    try:
        os.link(old, new)
    except OSError:  # the name is taken, or the disk has no links, like a USB stick
        new.touch(exist_ok=False)
        with ExitStack() as undo:
            undo.callback(new.unlink)
            _replace(old, new)
            undo.pop_all()


def _replace(old: Path, new: Path) -> None:
    for pause in _PAUSES:
        with suppress(PermissionError):
            old.replace(new)
            return
        time.sleep(pause)
    old.replace(new)


def _merge(draft: Path, folder: Path, force: bool) -> None:
    """Move all of the draft's files into the folder, or none. Old and new files are never mixed."""
    names = sorted(file.name for file in draft.iterdir())
    folder.mkdir(exist_ok=True)
    with drafting(folder, folder) as old, ExitStack() as undo:
        old.mkdir()
        for name in reversed(names):
            if force and (folder / name).is_file():
                _replace(folder / name, old / name)
                undo.callback(_replace, old / name, folder / name)
        for name in names:
            _rename(draft / name, folder / name, force=False)
            undo.callback(_replace, folder / name, draft / name)
        undo.pop_all()


@contextmanager
def _keeping(draft: Path, path: Path) -> Iterator[None]:
    """If finished work cannot get its name, keep it under another one."""
    try:
        yield
    except (FileExistsError, PermissionError) as error:
        names = (error.filename, error.filename2)
        place = next((name for name in names if name and ".vrc-" not in str(name)), path)
        if isinstance(error, FileExistsError):
            cause, remedy = "exists now: it was made while vrc worked", "Keep the one that you need"
        else:
            cause = "could not be replaced: it is open in another program, or protected"
            remedy = "Close that program, and put the new work in the place of the old"
        for number in itertools.count(1):
            kept = draft.with_name(f"{path.stem[:100]}-new-{number}{path.suffix}")
            if not os.path.lexists(kept):
                with suppress(FileExistsError):
                    draft.rename(kept) if draft.is_dir() else _rename(draft, kept, force=False)
                    break
        raise VrcError(f"{place} {cause}. The new work is in {kept}. {remedy}.") from None


def _remove_abandoned(folder: Path, ours: str) -> None:
    """Remove the drafts of killed processes. Another computer's process may still be running."""
    with suppress(OSError):
        for name in os.listdir(folder):  # noqa: PTH208 (faster)
            if name.startswith(ours) and (found := re.match(r"(\d{1,9})-", name[len(ours) :])):
                import psutil

                if not psutil.pid_exists(int(found[1])):
                    _remove(folder / name)


def _remove(draft: Path) -> None:
    with suppress(OSError):
        shutil.rmtree(draft, ignore_errors=True) if draft.is_dir() else draft.unlink()
