"""A campaign from whatever holds one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path

from vrc.core.campaign import Campaign
from vrc.core.checks import check_volume
from vrc.core.errors import VrcError
from vrc.core.types import Progress

from .journal import SIGNATURE, journal_of

HDF5 = b"\x89HDF\r\n\x1a\n"


@dataclass(frozen=True)
class Kind:
    """A kind of source: how to know it from its path and first bytes, and who reads it.

    `reader` is "module.function" within vrc.files. It gets the path and the `options` of `load`.
    """

    matches: Callable[[Path, bytes], bool]
    reader: str
    options: tuple[str, ...] = ()


def _is_folder(path: Path, head: bytes) -> bool:
    return path.is_dir()


def _is_arrays(path: Path, head: bytes) -> bool:
    """MATLAB 4 has no mark of its own, so the name counts too."""
    marked = head.startswith(b"PK\3\4") or (
        head[:6] == b"MATLAB" and head[126:128] in (b"IM", b"MI")
    )
    return marked or path.suffix.lower() in (".mat", ".npz")


def _is_table(path: Path, head: bytes) -> bool:
    from .folders.state_table import find_heading
    from .text import decode

    return find_heading(decode(head)) is not None


KINDS = (
    Kind(_is_folder, "folders.folder.read_folder", ("pattern", "ports", "progress")),
    Kind(lambda _, head: head.startswith(HDF5), "store.open_campaign"),
    Kind(lambda p, head: head.startswith(SIGNATURE) or not p.exists(), "journal.open_partial"),
    Kind(_is_arrays, "arrays.array_files.read_arrays", ("ports", "axes")),
    Kind(_is_table, "folders.folder.read_listed", ("ports", "progress")),
)


def find_kind(path: Path) -> Kind | None:
    """The kind of source at a path, or None for a file that holds no campaign."""
    if not path.is_dir() and not path.is_file() and not journal_of(path).is_file():
        raise VrcError(f"{path}: no such file or folder.")
    head = b""
    if path.is_file():
        with path.open("rb") as file:
            head = file.read(4096)
    return next((kind for kind in KINDS if kind.matches(path, head)), None)


def load(
    source: str | Path,
    *,
    volume: float | None = None,
    pattern: str | None = None,
    ports: Sequence[int] | None = None,
    axes: str | None = None,
    progress: Progress | None = None,
) -> Campaign:
    """Read a campaign file, a folder of sweeps, a table of states, or a .mat or .npz file.

    Whatever is assumed or skipped is told in a `VrcWarning`.

    Args:
        volume: The chamber's volume in m³, in place of a stored one.
        pattern: How a folder's file names give the states: `"{load}/{position}/{angle}.s2p"`.
        ports: Keep these ports, numbered from 1. What the others hold does not matter.
        axes: The axes of the array in a .mat or .npz file: `"frequency,angle,position"`.
        progress: Called with the sweeps read and their total.
    """
    path = Path(source)
    check_volume(volume)
    if (kind := find_kind(path)) is None:
        raise VrcError(
            f"{path} holds no campaign. Give a campaign file, a folder of sweeps, a table of "
            "states, or a .mat or .npz file. For one sweep, use `vrc show`."
        )
    options = {"pattern": pattern, "ports": ports, "axes": axes, "progress": progress}
    for option, use in (("pattern", "a folder"), ("axes", "a .mat or .npz file")):
        if options[option] is not None and option not in kind.options:
            raise VrcError(f"{path}: --{option} is only for {use}. Leave it out.")
    module, _, function = kind.reader.rpartition(".")
    reader = getattr(import_module(f"vrc.files.{module}"), function)
    campaign: Campaign = reader(path, **{option: options[option] for option in kind.options})
    if ports is not None and "ports" not in kind.options:
        campaign = campaign.select(ports=ports)
    return campaign if volume is None else replace(campaign, volume=volume)
