"""The files of a cache. Each ends in a checksum, so that a damaged one is never used."""

import hashlib
from pathlib import Path

from vrc.core.output import drafting

_CHECKSUM_BYTES = 32


def write(path: Path, data: bytes, label: str) -> None:
    """Keep data. They appear whole or not at all, so several processes can share the folder."""
    with drafting(path, path.parent) as draft:
        draft.write_bytes(data + _checksum(data, label))
        draft.replace(path)


def read(path: Path, label: str) -> bytes | None:
    """The data, or None if they are missing, damaged, or were written under another label."""
    try:
        whole = path.read_bytes()
    except OSError:
        return None
    data = whole[:-_CHECKSUM_BYTES]
    return data if whole[-_CHECKSUM_BYTES:] == _checksum(data, label) else None


def _checksum(data: bytes, label: str) -> bytes:
    digest = hashlib.sha256(label.encode(errors="replace"))
    digest.update(data)
    return digest.digest()
