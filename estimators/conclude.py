"""From a formula to a `Result`: steps, budget, smoothing, settings and warnings."""

import functools
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any, ParamSpec, TypeVar

import numpy as np

from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError
from vrc.core.notices import as_notice
from vrc.core.record import Record
from vrc.core.result import Result

from .catalogue import CATALOGUE, EFFICIENCY_METHODS
from .corrections import Corrections
from .identity import in_detail, keeping_inputs
from .options import INPUTS, Analysis, Options, describe_options
from .quality import accidents, antennas, assumptions, fit_start, placement, results, sweeps
from .statistics import Statistics
from .steps import Quantities as Quantities
from .steps import Redo, trace
from .uncertainty.instruments import COUNTED, counted, lab_of, stated
from .uncertainty.propagation import Uncertain
from .uncertainty.summaries import with_budget

P = ParamSpec("P")
T = TypeVar("T")


def estimator(function: Callable[P, T]) -> Callable[P, T]:
    """Make a function an estimator: check its inputs, and add its options to its docstring.

    NaN passes through its arithmetic without NumPy's warnings, as the result names the cause.
    """
    function = keeping_inputs(function)

    @functools.wraps(function)
    def run(*args: P.args, **kwargs: P.kwargs) -> T:
        for name in kwargs.keys() & INPUTS.keys():
            if kwargs[name] is not None:
                INPUTS[name].read(name, kwargs[name])
        if is_efficiency and kwargs.get("channel") is None:
            kwargs["channel"] = "auto"
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    is_efficiency = any(function.__name__ == CATALOGUE[m].function_name for m in EFFICIENCY_METHODS)
    own = (each.options for each in CATALOGUE.values() if each.function_name == function.__name__)
    run.__doc__ = describe_options(function, next(own, {}))
    return run


def pick_ports(campaign: Campaign, ports: Sequence[int] | None, count: int | None) -> list[int]:
    """The ports asked for, or else the first `count` on which something was measured."""
    if not isinstance(campaign, Campaign):
        raise VrcError(f"Give a campaign, from vrc.load or vrc.simulate, not {campaign!r:.60}.")
    if ports is None:
        used = campaign.measured.any(axis=0) | campaign.measured.any(axis=1)
        ports = (np.flatnonzero(used) + 1).tolist()[:count]
        if count and len(ports) < count:
            raise VrcError(
                f"This method needs {count} antennas, but only {len(ports)} of the ports were "
                "measured. With a reflection alone, use one-antenna."
            )
    ports = np.atleast_1d(ports).tolist()
    valid = (
        all(isinstance(p, int) for p in ports)
        and len(set(ports)) == len(ports)
        and all(1 <= p <= campaign.ports for p in ports)
    )
    if valid and count and len(ports) == 1 < count:
        raise VrcError(
            f"This method needs {count} antennas, but one port was given. For one antenna, use "
            "the method one-antenna."
        )
    if not (valid and ports and len(ports) == (count or len(ports))):
        raise VrcError(
            f"Give {count or 'some'} different ports from 1 to {campaign.ports}, not {list(ports)}."
        )
    return list(ports)


def chamber_statistics(
    campaign: Campaign, ports: Sequence[int] | None, options: Options
) -> Statistics:
    """The statistics that a diagnostic starts from: those of the first two ports, or of one."""
    return Statistics.of(campaign, Analysis.of(options), pick_ports(campaign, ports, None)[:2])


def efficiency(s: Statistics, port: int, eta: Uncertain, name: object = None) -> Quantities:
    """Radiation and total efficiency, from a formula on powers without mismatch.

    Where the reflection was not measured the powers kept it, so `eta` is the total efficiency.
    """
    known = 1.0 if (port, port) in s.profiles else np.nan
    name = name or port
    return {f"eta_rad_{name}": eta * known, f"eta_tot_{name}": eta * s.mismatch(port)}


def conclude(
    method: str,
    quantities: Quantities,
    statistics: Sequence[Statistics],
    warnings: Iterable[str] = (),
    *,
    redo: Redo | None = None,
    **settings: Any,
) -> Result:
    """Summarise the quantities, and check the statistics that they were computed from.

    A quantity that carries no error gets no uncertainty column. Without `redo` it has no steps.
    """
    first = statistics[0]
    windows, analysis, audited = first.windows, first.analysis, not first.source.in_trial
    trusted = np.asarray(np.all([assumptions.trusted(s) for s in statistics], axis=0))
    if redo:
        quantities = fit_start.with_start_error(statistics, quantities, redo, trusted)
    values, uncertainties, band, budgets = {}, {}, {}, {}
    found = list(map(as_notice, warnings))
    inputs = frozenset().union(*(quantity.inputs for quantity in quantities.values()))
    lab = lab_of(*statistics) if COUNTED in inputs else None
    for name, quantity in quantities.items():
        summary, lines = with_budget(windows, quantity, analysis.smooth, trusted)
        values[name], u, mean, mean_u = summary
        if quantity.parts:
            uncertainties[name], band[name], budgets[name] = u, mean_u, stated(lines, lab)
        found += results.above_one(name, mean, mean_u)
    found += results.idle_smoothing(analysis.smooth, windows.channel or windows.width)
    for s in statistics:  # several campaigns of one chamber often have the same faults
        seen = {(notice.code, notice.values.get("parameter")) for notice in found}
        review = (*sweeps.review(s, inputs), *assumptions.review(s, inputs))
        found += [each for each in review if (each.code, each.values.get("parameter")) not in seen]
    found = accidents.with_accidents(statistics, found)
    used = asdict(replace(analysis, window=windows.width, volume=first.known_volume, lab=None))
    used |= {"lab": lab and lab.model_dump(exclude_defaults=True), **settings}
    used["channel"] = windows.channel
    del used["applied"], used["half_wait"]
    steps, intermediates = trace(first, quantities, redo, trusted) if audited else ({}, {})
    record = Record(steps, budgets, intermediates, lab is not None)
    if audited:
        used["sweeps"] = [
            f"{p.moments.checksum:08x}" for s in statistics for p in s.profiles.values()
        ]
        record = in_detail(record, quantities, uncertainties, windows, trusted)
    return Result(
        method, windows.frequency, values, uncertainties, band, used, tuple(found), trusted, record
    )


def redoing(formula: Callable[..., Quantities], *statistics: Statistics) -> Redo:
    """How `conclude` can evaluate a formula of these statistics again, with another analysis."""

    @functools.cache
    def once(**changes: object) -> Quantities:
        return formula(*(s.with_analysis(**changes) for s in statistics))

    def redo(
        applied: Corrections = statistics[0].analysis.applied, **changes: object
    ) -> Quantities:
        return once(
            applied=applied - frozenset.intersection(*(s.idle for s in statistics)), **changes
        )

    return redo


def conclude_formula(
    method: str,
    formula: Callable[..., Quantities],
    statistics: Sequence[Statistics],
    warnings: Iterable[str] = (),
    *,
    needs_positions: bool = True,
    exchanged: Sequence[Mapping[int, Hashable]] = (),
    **settings: Any,
) -> Result:
    """`conclude` for a formula on powers, which is checked against the same formula by late time.

    A formula on stirred powers `needs_positions`: fixed antennas bias it. `exchanged` names the
    antennas of each campaign by port, where they are not the same in all.
    """
    quantities, found = formula(*counted(statistics, exchanged)), list(warnings)
    if not statistics[0].analysis.late_time:
        checked = all(map(assumptions.late_time_applies, statistics))
        late = formula(*(s.as_late for s in statistics)) if checked else {}
        if needs_positions and not antennas.all_moved(statistics):
            found += antennas.fixed_antennas(statistics, quantities, late)
        elif late and not any(map(placement.late_time_reads_high, statistics)):
            quantities = placement.with_placement_error(statistics[0], quantities, late)
    redo = redoing(formula, *statistics)
    return conclude(method, quantities, statistics, found, redo=redo, **settings)
