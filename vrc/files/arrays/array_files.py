"""A campaign from the variables of a .mat or .npz file."""

import re
import struct
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from tokenize import TokenError

import numpy as np

from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError, naming, suggest
from vrc.core.limits import check_array_bytes
from vrc.core.notices import note
from vrc.core.types import Array
from vrc.files.summary import some
from vrc.files.sweeps.sweep import find_entry, in_hertz

from . import matlab

_DAMAGE = (
    *(ArithmeticError, EOFError, LookupError, MemoryError, RuntimeError, TypeError, ValueError),
    *(OSError, SyntaxError, TokenError, struct.error, zipfile.BadZipFile, zlib.error),
)
_FREQUENCY = r"(f|freq[a-z]*?)_?([kmg]?hz)?"
_ANGLES = r"(stirrer_?)?angles?(_?deg(rees)?)?"


def read_arrays(path: Path, ports: Sequence[int] | None, axes: str | None) -> Campaign:
    """Variables are found by name. `axes` may start with the name of S: "data: frequency,angle"."""
    with path.open("rb") as file:
        read = _npz if file.read(2) == b"PK" else matlab.read
    try:
        with np.errstate(all="ignore"):
            variables = {name: array for name, array in read(path).items() if array.size}
    except VrcError:
        raise
    except _DAMAGE as error:
        raise VrcError(
            f"{path} is cut off, damaged or not a .mat or .npz file ({error!s:.80}). Copy it again."
        ) from None
    chosen, _, axes = (axes or "").rpartition(":")
    with naming(path):
        s = _sweeps(variables, chosen.strip())
        frequency = _frequency(variables)
        angles = _take(variables, _ANGLES, "iuf")
        loads = _take(variables, r"loads?(_?names?)?", "U")
        volume = _take(variables, r"volume(_?m3)?", "iuf")
        if volume and volume[1].size > 1:
            raise VrcError(f"{volume[0]} should be one number, in m³.")
        campaign = Campaign.from_arrays(
            frequency,
            s,
            axes=axes.strip() or None,
            angles=angles and angles[1],
            loads=loads and loads[1].tolist(),
            ports=ports,
            volume=volume and float(volume[1][0]),
        )
    if variables:
        note("skipped-variables", f"{path}: skipped the variables {some([*variables], 20)}.")
    return replace(campaign, provenance={**campaign.provenance, "source": str(path)})


def _npz(path: Path) -> dict[str, Array]:
    variables = {}
    with zipfile.ZipFile(path) as archive:
        check_array_bytes(path, sum(member.file_size for member in archive.infolist()))
        for member in archive.infolist():
            if not member.filename.endswith(".npy"):
                raise VrcError(f"{path} is a zip archive, and not a .npz file. Unpack it first.")
            with archive.open(member) as file:
                # Python objects are passed over, as reading them would run the file's code.
                if b"|O'" not in file.read(256).partition(b"\n")[0]:
                    file.seek(0)
                    array = np.lib.format.read_array(file, allow_pickle=False)
                    variables[member.filename.removesuffix(".npy")] = array
    return variables


def _take(variables: dict[str, Array], name: str, kinds: str) -> tuple[str, Array] | None:
    """Remove and return the one vector of such a name and type."""
    found = [
        key
        for key, array in variables.items()
        if re.fullmatch(name, key.rpartition(".")[2], re.IGNORECASE)
        and array.dtype.kind in kinds
        and array.size == max(array.shape, default=1)
    ]
    if len(found) > 1 and not all(
        np.array_equal(variables[key], variables[found[0]]) for key in found
    ):
        raise VrcError(f"the variables {some(found)} have one meaning. Save only one of them.")
    return (found[0], variables.pop(found[0]).ravel()) if found else None


def _frequency(variables: dict[str, Array]) -> Array:
    if (found := _take(variables, _FREQUENCY, "iuf")) is None:
        raise VrcError(
            "no vector is named f, freq or frequency. Save the frequencies so, in hertz. "
            f"The other variables: {some([*variables]) or 'none'}."
        )
    name, values = found
    unit = re.search(r"[kmg]?hz$", name.lower())
    if not unit and values.max() < 1e6:
        raise VrcError(
            f"the values of {name} are too small for hertz. Name the unit, as in freq_ghz."
        )
    return in_hertz(values.astype(float), unit[0] if unit else "hz")


def _sweeps(variables: dict[str, Array], chosen: str) -> Array | Mapping[str, Array]:
    """The chosen array, or those named after parameters, or the only complex one."""
    if chosen and chosen not in variables:
        raise VrcError(f"there is no variable {chosen!r}. {suggest(chosen, variables)}")
    names = [chosen] if chosen else [k for k, v in variables.items() if v.dtype.kind == "c"]
    if named := [name for name in names if find_entry(name)]:
        return {name: variables.pop(name) for name in named}
    names = [name for name in names if name.rpartition(".")[2].lower() == "s"] or names
    if len(names) > 1:
        raise VrcError(
            f"{some(names)} could each be the sweeps. Choose one, as in --axes '{names[0]}:'."
        )
    if not names:
        raise VrcError(
            "no variable is complex, so there is no phase. Save the sweeps as one complex array "
            f"S, or as S11, S21, … Its variables: {some([*variables]) or 'none'}."
        )
    return variables.pop(names[0])
