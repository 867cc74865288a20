"""Writing a file or folder so that nothing is overwritten, and a failure leaves no part of it."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import VrcError


def check_target(path: Path, force: bool) -> None:
    """Refuse, before any long work, a file that cannot or may not be written."""
    if path.is_dir():
        raise VrcError(f"{path} is a folder. Give the name of a file.")
    if path.exists() and not force:
        raise VrcError(f"{path} exists. Choose another name, or overwrite it with `force=True`.")
    if not path.parent.is_dir():
        raise VrcError(f"{path}: the folder {path.parent} does not exist. Create it first.")


@contextmanager
def whole_file(path: Path, force: bool = False) -> Iterator[Path]:
    """Give a hidden file to write to. It is renamed to `path` only if no error occurs."""
    check_target(path, force)
    draft = path.with_name(f".{os.urandom(4).hex()}-{path.name[-40:]}")
    try:
        yield draft
        check_target(path, force)
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def whole_folder(path: Path, force: bool = False) -> Iterator[Path]:
    """Like `whole_file`, for a folder. `force` replaces only the files that have the same name."""
    if path.exists() and not path.is_dir():
        raise VrcError(f"{path} is a file. Give the name of a folder.")
    if path.exists() and any(path.iterdir()) and not force:
        raise VrcError(
            f"{path} is not empty. Choose another folder, or write into it with `force=True`."
        )
    path = path.resolve()
    draft = (path if path.exists() else path.parent) / f".{os.urandom(4).hex()}-draft"
    draft.mkdir(parents=True)
    try:
        yield draft
        if not path.exists():
            draft.rename(path)
        else:
            for file in sorted(draft.iterdir()):
                file.replace(path / file.name)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
