"""A campaign from the variables of a MATLAB, NumPy or HDF5 file."""

import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError, naming
from vrc.core.limits import MAX_PORTS, check_array_bytes
from vrc.core.notices import collect, emit, note
from vrc.core.plan import State
from vrc.core.types import Array
from vrc.files import formats
from vrc.files.folders.labels import to_states
from vrc.files.hints import Hints
from vrc.files.order import check_order, subsample
from vrc.files.parameters import Entry, parameter_name, true_entries
from vrc.files.summary import by_kind, some
from vrc.files.sweeps import tabular
from vrc.files.sweeps.sweep import Traces
from vrc.files.tables.columns import Column
from vrc.files.tables.parts import looks_like_radians
from vrc.files.text import Text
from vrc.files.words import Meaning, as_label, converted, entry_in_name, find_entry

from . import matlab
from .axes import build
from .matlab import Variable
from .variables import Variables


def read_arrays(path: Path, ports: Sequence[int] | None, hints: Hints) -> Campaign:
    """A campaign from one file. The variables are found by their names."""
    if hints.impedance is not None:
        raise VrcError(f"{path}: arrays must refer to 50 ohm. Leave out `impedance=...`.")
    with collect() as notices:
        campaign, _ = _campaign(path, ports, replace(hints, default=entry_in_name(path.stem)))
        if any(notice.code == "equal-steps-assumed" for notice in notices):
            check_order(subsample(campaign.s, campaign.measured), campaign.states)
    for notice in notices:
        emit(notice.reworded(f"{path}: {notice}."))
    provenance = {**campaign.provenance, "source": str(path), **by_kind(notices)}
    return replace(campaign, provenance=provenance)


def read_traces(path: Path, hints: Hints) -> list[Traces]:
    """The sweeps of one of a folder's files."""
    if formats.is_campaign(path, formats.first_bytes(path)):
        raise VrcError(f"{path} is a whole campaign, not a sweep. Give that file as the source.")
    if hints.columns:
        return _as_table(path, hints)
    campaign, has_angles = _campaign(path, None, hints)
    places = true_entries(campaign.measured)
    fields = {
        "angle": [as_label(state.angle) for state in campaign.states],
        "position": [as_label(state.positions) for state in campaign.states],
        "aut_position": [as_label(state.aut_position) for state in campaign.states],
        "load": [state.load for state in campaign.states],
    }
    stated = [name for name, labels in fields.items() if len({*labels}) > 1]
    stated += ["angle"] * has_angles
    return [
        Traces(
            campaign.frequency,
            np.stack([s[:, i, j] for i, j in places], axis=1),
            places,
            labels={name: fields[name][row] for name in stated},
        )
        for row, s in enumerate(campaign.s)
    ]


def _as_table(path: Path, hints: Hints) -> list[Traces]:
    """A matrix of real numbers, whose columns the user names."""
    found = {name: v for name, v in _read(path).items() if hints.variables in (None, name)}
    arrays = {name: v for name, v in found.items() if not isinstance(v, str)}
    tables = [k for k, v in arrays.items() if v.dtype.kind in "iuf" and v.ndim == 2 <= min(v.shape)]
    if len(tables) != 1:
        remedy = f'Choose one, as in `variables="{tables[0]}"`' if tables else "Leave it out"
        raise VrcError(f"{path}: `columns=...` needs one real matrix, not {len(tables)}. {remedy}.")
    if others := [name for name in found if name != tables[0]]:
        note("skipped-variables", f"skipped the variables {some(others)}", names=others[:100])
    table = arrays[tables[0]].astype(float)
    with naming(path):
        columns = [Column("", Meaning(), c, number=n) for n, c in enumerate(table.T, 1)]
        columns = tabular.with_hints(columns, hints)
    return tabular.sweeps_of(Text(path, b""), columns, np.zeros(len(table), int), 0, hints.columns)


@np.errstate(all="ignore")
def _campaign(path: Path, ports: Sequence[int] | None, hints: Hints) -> tuple[Campaign, bool]:
    """The campaign, and whether the file states its angles."""
    found = _read(path)
    # The name of the sweeps' variable may come before the axes: "data: frequency,angle".
    chosen, _, axes = (hints.axes or "").rpartition(":")
    with naming(path):
        variables = Variables(found, ",".join(filter(None, [hints.variables, chosen])))
        frequency = variables.frequency()
        arrays = variables.sweeps(len(frequency))
        s = _by_name(arrays, variables.used, hints, len(frequency))
        angle, load = variables.take("angle", "iufU"), variables.take("load", "iufU")
        angles = _degrees(angle) if angle else None
        loads = [*map(as_label, load.values.tolist())] if load else None
        if (volume := variables.take("volume")) and volume.values.size > 1:
            raise VrcError(f"{volume.title} should be one number, in m³.")
        if states := _listed_states(variables, angles, loads, s):
            angles = loads = None
        campaign = build(frequency, s, axes.strip() or None, angles, loads, states, ports)
        variables.report_skipped(len(frequency))
        size = float(volume.values[0]) if volume else None
        return replace(campaign, volume=size), angle is not None


def _read(path: Path) -> Mapping[str, Variable]:
    with path.open("rb") as file:
        read = _npz if file.read(2) == b"PK" else matlab.read
    try:
        return read(path)
    except VrcError:
        raise
    except formats.DAMAGE as error:
        raise VrcError(
            f"{path} is cut off, damaged or not a .mat or .npz file ({error!s:.80}). Copy it again."
        ) from None


def _by_name(
    arrays: Mapping[Entry | None, Array], name: str, hints: Hints, points: int
) -> Array | Mapping[str, Array]:
    """The arrays as `Campaign.from_arrays` takes them. The file's name may name a lone trace."""
    if None not in arrays:
        return {parameter_name(entry): array for entry, array in arrays.items() if entry}
    array, entry = arrays[None], hints.entry or hints.default
    if array.squeeze().ndim > 2 or array.shape == (points, 1, 1) or hints.axes:
        return array
    if entry is None:
        if 4 in array.shape or array.ndim > 2:  # it may have an axis of parameters, or of one port
            return array
        raise VrcError(
            f"the array of the shape {array.shape} has no two port axes, so its parameter is not "
            f'known. Name it, as in `variables="{name}=S21"`.'
        )
    text = f"the array was read as {parameter_name(entry)}, because the file's name says so"
    note("parameter-from-name", text, parameter=parameter_name(entry))
    return {parameter_name(entry): array}


def _degrees(column: Column) -> Array:
    if column.values.dtype.kind == "U":
        raise VrcError(f"{column.title} must hold numbers, in degrees.")
    angles = column.values.astype(float)
    if not column.means.unit and len(angles) > 2 and looks_like_radians(angles):
        if (angles == angles.round()).all():
            return angles
        # Round numbers are degrees, unless they fill exactly one turn, with or without its end.
        step = np.median(np.diff(np.unique(angles)))
        gap = (2 * np.pi - np.ptp(angles)) / step
        is_round = np.allclose(angles, angles.round(2), rtol=0, atol=1e-6)
        unit = "deg" if is_round and min(abs(gap), abs(gap - 1)) > 0.25 else "rad"
        name, other = ("radians", "deg") if unit == "rad" else ("degrees", "rad")
        text = (
            f"{column.title} has no unit, lies within one turn in radians, and was read in {name}. "
            f'If that is wrong, give `variables="{column.title}=angle:{other}"`'
        )
        note("angle-unit-guessed", text, guess=unit)
        return converted(angles, unit)
    return converted(angles, "rad") if column.means.unit == "rad" else angles


def _listed_states(
    variables: Variables,
    angles: Array | None,
    loads: list[str] | None,
    s: Array | Mapping[str, Array],
) -> list[State] | None:
    """Where one axis holds all sweeps, and vectors give the angle, position and load of each."""
    array = next(iter(s.values())) if isinstance(s, Mapping) else s
    lengths = [length for length in array.shape if length > 1]
    if angles is None or len(angles) < 2 or len(lengths) != (2 if array is not s else 4):
        return None
    fields = {"angle": angles.tolist()} | ({"load": loads} if loads else {})
    if len(angles) in lengths and (positions := variables.take("position", "iufU")):
        fields["position"] = positions.values.tolist()
    fields = {name: v * len(angles) if len(v) == 1 else v for name, v in fields.items()}
    if len(fields) == 1:
        return None
    if len({len(values) for values in fields.values()}) > 1:
        raise VrcError(f"{' and '.join(fields)} must have one value for each sweep.")
    rows = (
        dict(zip(fields, map(as_label, row), strict=True))
        for row in zip(*fields.values(), strict=True)
    )
    if isinstance(s, Mapping):
        ports = 1 + max(max(find_entry(name) or (0,)) for name in s)
    else:
        ports = min(lengths, key=lambda length: (lengths.count(length) < 2, length))
    return to_states(
        {Path(f"sweep {n}"): row for n, row in enumerate(rows, 1)}, min(ports, MAX_PORTS)
    )


def _npz(path: Path) -> dict[str, Variable]:
    variables: dict[str, Variable] = {}
    with zipfile.ZipFile(path) as archive:
        check_array_bytes(path, sum(member.file_size for member in archive.infolist()))
        for member in archive.infolist():
            if not member.filename.endswith(".npy"):
                raise VrcError(f"{path} is a zip archive, and not a .npz file. Unpack it first.")
            with archive.open(member) as file:
                # Python objects are skipped, because reading them would run code from the file.
                name = member.filename.removesuffix(".npy")
                variables[name] = "Python objects"
                if b"|O'" not in file.read(256).partition(b"\n")[0]:
                    file.seek(0)
                    variables[name] = np.lib.format.read_array(file, allow_pickle=False)
    return variables
