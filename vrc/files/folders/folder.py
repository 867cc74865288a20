"""A campaign from a folder of sweep files, or from one file with many. Each is parsed once."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from vrc import __version__
from vrc.compute.threads import in_order
from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError, naming
from vrc.core.limits import MAX_PORTS, check_size
from vrc.core.notices import Notice, collect
from vrc.core.plan import State
from vrc.core.types import Complexes, Floats, Progress
from vrc.files import formats, store
from vrc.files.hints import Hints, OneSweepError
from vrc.files.order import check_order, subsample
from vrc.files.parameters import parameter_name, parameter_names
from vrc.files.summary import by_kind, check_grid, some
from vrc.files.sweeps.reader import read_sweeps
from vrc.files.sweeps.sweep import Sweep
from vrc.files.words import entry_in_name, number

from . import state_table
from .gaps import gap_warnings
from .inner_labels import all_labels
from .labels import Labels, Listing, Parts, files_by_state, natural, to_states
from .listing import by_guess, by_pattern
from .spool import Spool

HEADER = "campaign-header.h5"
"""What `export` knows and Touchstone cannot hold: a campaign file without its sweeps."""

_HASHED_POINTS = 64
_MAX_NAMES = 100
_MIN_BYTES_FOR_THREADS = 2**17
"""Smaller files take most of their time in Python, where threads only wait for each other."""


def read_folder(
    path: Path,
    pattern: str | None,
    ports: Sequence[int] | None,
    hints: Hints,
    progress: Progress | None,
) -> Campaign:
    """By the pattern, or else by the folder's table of states, or else by the files' names."""
    if pattern is not None:
        listing = by_pattern(path, pattern)
    elif tables := [file for file in path.iterdir() if file.name.lower() in state_table.NAMES]:
        return read_listed(min(tables, key=lambda file: file.name.lower()), ports, hints, progress)
    else:
        listing = by_guess(path)
    return _campaign(path, listing, ports, hints, progress)


def read_file(path: Path, ports: Sequence[int] | None, hints: Hints) -> Campaign:
    """One file that holds several sweeps."""
    return _campaign(path, Listing({path: {"step": "0"}}, guessed=True), ports, hints, None)


def read_listed(
    path: Path, ports: Sequence[int] | None, hints: Hints, progress: Progress | None
) -> Campaign:
    """The files that a table of states lists, in its order."""
    exported = path.with_name(HEADER).is_file()
    listing, logs = state_table.read(path, exported)
    if not exported:
        return _campaign(path, listing, ports, hints, progress, logs)
    with store.reading(path.with_name(HEADER)) as file:
        header, _ = store.read_header(file)
    listing.skipped = [name for name in listing.skipped if name != HEADER]
    first = path.with_name(HEADER), Sweep(header.frequency, header.s, header.measured)
    spool = Spool(header.s.shape[1:])
    hints, are_large = _with_size(hints, listing)
    found = in_order(
        lambda f: read_sweeps({f: hints}, None, np.complex64, exported=True),
        listing.files,
        are_large,
    )
    for done, (file, ((_, sweep), *more)) in enumerate(zip(listing.files, found, strict=True), 1):
        if more:
            raise VrcError(f"{file} holds several sweeps, but was exported with one.")
        same_ports = sweep.measured.shape == header.measured.shape
        _check_like(file, replace(sweep, measured=header.measured) if same_ports else sweep, *first)
        spool.append(sweep.s)
        listing.notices += [n.reworded(f"in {file.name}, {n}") for n in sweep.notices]
        if progress:
            progress(done, len(listing.files))
    listing.report(path)
    states = tuple(to_states(listing.files, header.ports, ranked=False))
    campaign = replace(header, states=states, sweeps=spool, log=_log([*logs.values()]))
    return campaign if ports is None else campaign.select(ports=ports)


class _Collected:
    """The sweeps as they are read. Each is checked against the first."""

    def __init__(self, path: Path, first: Sweep) -> None:
        self.first, self.spool = (path, first), Spool(first.s.shape)
        self.samples: list[Complexes] = []
        self.twins: list[tuple[int, int]] = []
        self._seen: dict[int, int] = {}

    def append(self, place: object, sweep: Sweep) -> None:
        _check_like(place, sweep, *self.first)
        row = len(self.samples)
        check_size(place, states=row + 1)
        self.spool.append(sweep.s)
        self.samples.append(subsample(sweep.s, sweep.measured))
        key = hash(sweep.s[:: len(sweep.s) // _HASHED_POINTS + 1].tobytes())
        twin = self._seen.setdefault(key, row)
        if twin != row and len({s.tobytes() for s in self.spool(np.array([twin, row]))}) == 1:
            self.twins.append((row, twin))


def _campaign(
    source: Path,
    listing: Listing,
    ports: Sequence[int] | None,
    hints: Hints,
    progress: Progress | None,
    logs: Mapping[Path, Mapping[str, str]] | None = None,
) -> Campaign:
    """With `logs`, the files come from a table of states and keep its order."""
    # How many ports there are is known only when a file has been read.
    files = files_by_state(listing.files, to_states(listing.files, MAX_PORTS))
    groups = [files[state] for state in (files if logs else sorted(files, key=_order))]
    sweeps, inner = _read(listing, groups, ports, hints, progress)
    if source in inner and len(sweeps.samples) == 1:
        hints.refuse(source, "axes")
        raise OneSweepError(
            f"{source} holds no campaign, only one sweep. Give the folder with all the sweeps. "
            "To look at one sweep, use `vrc show`."
        )
    arrays = formats.is_arrays(path := next(iter(inner)), formats.first_bytes(path))
    with naming(source):
        labelled = all_labels(listing, inner, None if arrays else hints.axes)
    places, fields = list(labelled), next(iter(labelled.values())).keys()
    states = to_states(labelled, MAX_PORTS)
    files_by_state(labelled, states)  # to refuse two sweeps with one state
    first = sweeps.first[1]
    for field in fields:
        if (
            not ports
            and field.startswith("position_")
            and int(field.partition("_")[2]) > len(first.measured)
        ):
            raise VrcError(
                f"{source}: {field} is given, but there are {len(first.measured)} port(s)."
            )
    listing.notices += gap_warnings(labelled, states)
    if twins := [
        f"{places[row]} has the same data as {places[twin]}" for row, twin in sweeps.twins
    ]:
        text = f"duplicated sweep: {some(twins)}. Both were kept"
        listing.notices.append(Notice("duplicated-sweeps", text, count=len(twins)))
    if "step" in fields:
        with collect() as doubts:
            check_order(sweeps.samples, states)
        listing.notices += doubts
    listing.report(source)
    rows = list(range(len(states)))
    if not logs:
        sweeps.spool.reorder(rows := sorted(rows, key=lambda row: _order(states[row])))
    kept = ports or range(1, len(first.measured) + 1)
    return Campaign(
        first.frequency,
        tuple(
            replace(states[row], positions=tuple(states[row].positions[port - 1] for port in kept))
            for row in rows
        ),
        sweeps.spool,
        first.measured,
        log=_log([logs[path] for path, own in inner.items() for _ in own]) if logs else {},
        provenance={
            "vrc_version": __version__,
            "source": str(source),
            "files": len(listing.files),
            **by_kind(listing.notices),
            "skipped": listing.skipped[:_MAX_NAMES],
        },
    )


def _read(
    listing: Listing,
    groups: Sequence[Parts],
    ports: Sequence[int] | None,
    hints: Hints,
    progress: Progress | None,
) -> tuple[_Collected, dict[Path, list[Labels]]]:
    """All sweeps, and the labels that each file gives them. Notices are added to the listing."""
    _check_parts(groups)
    defaults = {entry_in_name(path.stem) for path in listing.files}
    hints = replace(hints, default=defaults.pop() if len(defaults) == 1 else None)
    hints, are_large = _with_size(hints, listing)
    found = in_order(
        lambda parts: read_sweeps(_hints(parts, hints), ports, np.complex64), groups, are_large
    )
    collected, inner, where = None, {}, defaultdict[Notice, list[str]](list)
    for done, (parts, sweeps) in enumerate(zip(groups, found, strict=True), 1):
        path = next(iter(parts.values()))
        collected = collected or _Collected(path, sweeps[0][1])
        inner[path] = [labels for labels, _ in sweeps]
        for row, (_, sweep) in enumerate(sweeps, 1):
            collected.append(f"{path} (sweep {row})" if len(sweeps) > 1 else path, sweep)
        for notice in sweeps[0][1].notices:
            where[notice].append(path.name)
        _check_guesses(where, path)
        if progress:
            progress(done, len(groups))
    for notice, files in where.items():
        if notice.code == "duplicated-sweeps" and len(groups) >= 3:
            continue  # every analysis finds a trace that is a copy, and says how to leave it out
        everywhere = len(files) == len(groups)
        listing.notices.append(
            notice if everywhere else notice.reworded(f"in {some(files, 3)}, {notice}")
        )
    assert collected
    return collected, inner


def _with_size(hints: Hints, listing: Listing) -> tuple[Hints, bool]:
    """The hints with the size of all files, and whether the files are large enough for threads."""
    first = next(iter(listing.files))
    size = first.stat().st_size if first.is_file() else 0
    return replace(hints, source_bytes=size * len(listing.files)), size >= _MIN_BYTES_FOR_THREADS


def _hints(parts: Parts, hints: Hints) -> dict[Path, Hints]:
    if list(parts) == [(None, "")]:
        return dict.fromkeys(parts.values(), hints)
    words = sorted({part for _, part in parts}, key=natural)
    return {
        path: replace(hints, entry=entry, part=part, second=words.index(part) > 0)
        for (entry, part), path in parts.items()
    }


def _check_guesses(where: Mapping[Notice, list[str]], path: Path) -> None:
    """The files of one campaign were saved in one way, so two different guesses are not safe."""
    first: dict[object, Notice] = {}
    for notice in (notice for notice in where if "guess" in notice.values):
        other = first.setdefault((notice.code, notice.values.get("of")), notice)
        if other.values["guess"] != notice.values["guess"]:
            raise VrcError(
                f"{path.parent}: two guesses disagree. In {where[other][0]}, {other}. "
                f"In {where[notice][0]}, {notice}."
            )


def _order(state: State) -> tuple[object, ...]:
    return state.aut_position, state.positions, state.angle, state.load, state.repeat


def _check_parts(sweeps: Sequence[Parts]) -> None:
    wanted = {key for parts in sweeps for key in parts}
    for parts in sweeps:
        if lacking := wanted - parts.keys():
            what = sorted(f"{parameter_name(e) if e else ''} {part}".strip() for e, part in lacking)
            raise VrcError(
                f"{min(parts.values())}: the {some(what)} file of this sweep is missing. "
                "Add it, or remove the sweep's other files."
            )


def _check_like(place: object, sweep: Sweep, other: Path, expected: Sweep) -> None:
    check_grid(place, sweep.frequency, other, expected.frequency)
    if not np.array_equal(sweep.measured, expected.measured):
        has, had = (
            f"{parameter_names(s.measured)} of {len(s.measured)} ports" for s in (sweep, expected)
        )
        raise VrcError(
            f"{place} has {has}, where {other} has {had}. "
            "Remove the one that differs, or choose the ports in use with `ports=...`."
        )


def _log(rows: Sequence[Mapping[str, str]]) -> dict[str, Floats]:
    return {key: np.array([number(row[key]) for row in rows], float) for key in rows[0]}
