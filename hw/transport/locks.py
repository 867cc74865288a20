"""One user at a time: locks that the system releases when a process ends, however it ends."""

import hashlib
import os
import re
import socket
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from vrc.core.errors import VrcError

_BEYOND_ANY_DATA = 2**42
"""The byte that is locked on Windows, where others cannot read a locked byte."""


def try_lock(descriptor: int, path: Path) -> bool:
    """Lock an open file. False if another user has it."""
    try:
        if sys.platform == "win32":
            import msvcrt

            os.lseek(descriptor, _BEYOND_ANY_DATA, os.SEEK_SET)
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        # The last holder may have removed the file after we opened it and before we locked it.
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except (BlockingIOError, PermissionError, FileNotFoundError):
        return False


def release(path: Path, close: Callable[[], None]) -> None:
    """Remove and close a locked file."""
    if sys.platform == "win32":  # where an open file cannot be removed
        close()
    with suppress(OSError):
        path.unlink()
    if sys.platform != "win32":
        close()


def instrument_key(address: str, whole_host: bool) -> str:
    """One spelling for all the VISA addresses of an instrument.

    With `whole_host`, all protocols of a network host lead to the same instrument, as they do on
    an analyser. That does not hold for this computer, or for a gateway to a GPIB bus.
    """
    interface, *parts = re.sub(r"::(INSTR|SOCKET)$", "", address.upper()).split("::")
    if not interface.startswith("TCPIP"):
        interface = re.sub(r"^(GPIB|USB)$", r"\g<1>0", interface).replace("ASRLCOM", "ASRL")
        return "::".join([interface, *parts])
    host, service = parts[0], parts[1] if parts[1:] else "INST0"
    with suppress(OSError, UnicodeError):
        host = socket.gethostbyname(host)
    shared = host.startswith("127.") or "," in service
    return host if whole_host and not shared else f"{host}::{service}"


@contextmanager
def reserved(key: str, what: str) -> Iterator[None]:
    """Keep every other vrc on this computer away from the instrument with this key."""
    path = _shared_folder() / f"vrc-{hashlib.sha256(key.encode()).hexdigest()[:16]}.lock"
    flags = os.O_RDONLY | getattr(os, "O_NOFOLLOW", 0)
    try:
        descriptor = os.open(path, flags)  # Linux refuses O_CREAT for another user's file
    except FileNotFoundError:
        descriptor = os.open(path, flags | os.O_CREAT, 0o666)
        with suppress(OSError):
            path.chmod(0o666)
    if not try_lock(descriptor, path):
        os.close(descriptor)
        raise VrcError(f"Another vrc on this computer is using {what}. Wait for it, or stop it.")
    try:
        yield
    finally:
        release(path, lambda: os.close(descriptor))


def _shared_folder() -> Path:
    """A folder that is the same for all users of this computer, if there is one."""
    folder = os.environ.get("PUBLIC", "") if sys.platform == "win32" else "/tmp"
    return Path(folder if os.access(folder, os.W_OK) else tempfile.gettempdir())
