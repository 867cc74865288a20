"""A folder of sweep files as a campaign. Each file is parsed once."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from vrc import __version__
from vrc.compute.threads import in_order
from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError, naming
from vrc.core.limits import MAX_PORTS
from vrc.core.notices import note
from vrc.core.plan import State
from vrc.core.types import Floats, Progress
from vrc.files import store
from vrc.files.summary import check_grid, counted, some
from vrc.files.sweeps.reader import read_traces
from vrc.files.sweeps.sweep import Sweep, Traces, assemble, name, names

from . import state_table
from .gaps import missing
from .labels import Listing, Parts, gather, number, to_states
from .listing import by_guess, by_pattern
from .spool import Spool

HEADER = "campaign-header.h5"
"""What `export` knows and Touchstone cannot hold: a campaign file without its sweeps."""


def read_folder(
    path: Path, pattern: str | None, ports: Sequence[int] | None, progress: Progress | None
) -> Campaign:
    """By the pattern, or else by the folder's table of states, or else by the files' names."""
    if pattern is not None:
        listing = by_pattern(path, pattern)
    elif tables := [file for file in path.iterdir() if file.name.lower() == state_table.NAME]:
        return read_listed(tables[0], ports, progress)
    else:
        listing = by_guess(path)
    return _campaign(path, listing, ports, progress, in_given_order=False)


def read_listed(path: Path, ports: Sequence[int] | None, progress: Progress | None) -> Campaign:
    """The files that a table of states lists, in its order."""
    exported = path.with_name(HEADER).is_file()
    listing, logs = state_table.read(path, exact=exported)
    if not exported:
        return _campaign(path, listing, ports, progress, in_given_order=True, logs=logs)
    with store.reading(path.with_name(HEADER)) as file:
        header, _ = store.read_header(file)
    listing.skipped = [name for name in listing.skipped if name != HEADER]
    first = path.with_name(HEADER), Sweep(header.frequency, header.s, header.measured)
    spool = Spool(header.s.shape[1:])
    for done, (file, sweep) in enumerate(
        in_order(lambda file: _sweep({None: file}, None, trusted=True), listing.files), 1
    ):
        same_ports = sweep.measured.shape == header.measured.shape
        _check_like(file, replace(sweep, measured=header.measured) if same_ports else sweep, *first)
        spool.append(sweep.s)
        if progress:
            progress(done, len(listing.files))
    _tell(path, listing)
    states = tuple(to_states(listing.files, header.ports, ranked=False))
    campaign = replace(header, states=states, sweeps=spool, log=_log([*logs.values()]))
    return campaign if ports is None else campaign.select(ports=ports)


def _campaign(
    source: Path,
    listing: Listing,
    ports: Sequence[int] | None,
    progress: Progress | None,
    in_given_order: bool,
    logs: Mapping[Path, Mapping[str, str]] | None = None,
) -> Campaign:
    # How many ports there are shows only when a file is read.
    labelled = to_states(listing.files, MAX_PORTS)
    files = gather(listing.files, labelled)
    states = list(files) if in_given_order else sorted(files, key=_order)
    _check_parts([files[state] for state in states])
    sweeps = in_order(lambda state: _sweep(files[state], ports), states)
    first = next(sweeps)
    count = len(first[1].measured)
    for field in next(iter(listing.files.values())):
        if not ports and field.startswith("position_") and int(field.partition("_")[2]) > count:
            raise VrcError(f"{source}: {field} is given, but the files have {count} port(s).")
    spool = Spool(first[1].s.shape)
    seen: dict[int, int] = {}
    paths, twins, notices = [], [], defaultdict(list)
    for row, (path, sweep) in enumerate(chain([first], sweeps)):
        _check_like(path, sweep, *first)
        spool.append(sweep.s)
        paths.append(path)
        twin = seen.setdefault(hash(sweep.s[:: len(sweep.s) // 64 + 1].tobytes()), row)
        if twin != row and len({s.tobytes() for s in spool(np.array([twin, row]))}) == 1:
            twins.append(f"{path} has the same data as {paths[twin]}")
        for notice in sweep.notices:
            notices[notice].append(path.name)
        if progress:
            progress(row + 1, len(states))

    doubtful = list(missing(listing.files, labelled))
    listing.assumed += [f"in {some(where, 3)}, {notice}" for notice, where in notices.items()]
    if twins:
        doubtful.append(f"duplicated sweep: {some(twins)}. Both were kept")
    _tell(source, listing, doubtful)
    kept = [port - 1 for port in ports] if ports else range(count)
    return Campaign(
        first[1].frequency,
        tuple(replace(s, positions=tuple(s.positions[port] for port in kept)) for s in states),
        spool,
        first[1].measured,
        log=_log([logs[path] for path in paths]) if logs else {},
        provenance={
            "vrc_version": __version__,
            "source": str(source),
            "files": len(listing.files),
            "assumed": listing.assumed,
            "doubtful": doubtful,
            "skipped": listing.skipped[:100],
        },
    )


def _order(state: State) -> tuple[object, ...]:
    return state.aut_position, state.positions, state.angle, state.load, state.repeat


def _check_parts(sweeps: Sequence[Parts]) -> None:
    wanted = {entry for parts in sweeps for entry in parts}
    for parts in sweeps:
        if lacking := wanted - parts.keys():
            raise VrcError(
                f"{min(parts.values())}: the {some(sorted(name(e) for e in lacking if e))} "
                "file of this sweep is missing. Add it, or remove the sweep's other files."
            )


def _sweep(parts: Parts, ports: Sequence[int] | None, trusted: bool = False) -> tuple[Path, Sweep]:
    """One sweep from its file or files, and the file to name in a message."""
    (path, traces), *others = [(path, read_traces(path, entry)) for entry, path in parts.items()]
    for other, more in others:
        check_grid(other, more.frequency, path, traces.frequency)
        if {*more.ohms} - {50} != {*traces.ohms} - {50}:
            raise VrcError(f"{other} and {path} have different reference impedances.")
        values, entries = np.hstack([traces.values, more.values]), [*traces.entries, *more.entries]
        traces = Traces(traces.frequency, values, entries, traces.ohms)
    with naming(some([*parts.values()], 4)):
        return path, assemble(traces, ports, np.complex64, trusted)


def _check_like(path: Path, sweep: Sweep, other: Path, expected: Sweep) -> None:
    check_grid(path, sweep.frequency, other, expected.frequency)
    if not np.array_equal(sweep.measured, expected.measured):
        has, had = (f"{names(s.measured)} of {len(s.measured)} ports" for s in (sweep, expected))
        raise VrcError(
            f"{path} has {has}, where {other} has {had}. "
            "Remove the odd file, or choose the ports in use with --ports."
        )


def _log(rows: Sequence[Mapping[str, str]]) -> dict[str, Floats]:
    return {key: np.array([number(row[key]) for row in rows], float) for key in rows[0]}


def _tell(source: Path, listing: Listing, doubtful: Sequence[str] = ()) -> None:
    for text in (*listing.assumed, *doubtful):
        note("folder-assumed", f"{source}: {text}.")
    if skipped := listing.skipped:
        note(
            "skipped-files",
            f"{source}: skipped {counted(len(skipped), 'item')}: {some(skipped, 20)}.",
        )
