"""The validation of a chamber from probe readings, in the manner of IEC 61000-4-21."""

from collections.abc import Iterator

import numpy as np

from vrc.core import units
from vrc.core.errors import VrcError
from vrc.core.notices import Note, Notice
from vrc.core.record import ErrorSource
from vrc.core.result import Result
from vrc.core.types import Bools, Floats
from vrc.estimators.conclude import estimator
from vrc.estimators.diagnostics.uniformity import CORNERS, LIMIT_DB, LIMIT_FROM_HZ, spread_db
from vrc.files.readings import SAME_FREQUENCY, Readings, ReadingsSource

from .common import DB, number_between, of_independent_mean, plain_record, student

AXES = ("e_x", "e_y", "e_z")
LOW_LIMIT_UP_TO_HZ = 100e6
ALLOWANCE_DB, ALLOWED_PER_OCTAVE = 1.0, 3
FEWEST_POSITIONS, FEWER_ABOVE = 3, 10
"""Above ten times the lowest frequency, three probe positions are enough."""

Estimate = tuple[Floats, Floats]
"""A value at each frequency, and its standard uncertainty."""


@estimator
def chamber_validation(
    readings: ReadingsSource,
    loaded: ReadingsSource | None = None,
    *,
    test_field: float = 100.0,
    low_limit_db: float | None = None,
    columns: str | None = None,
) -> Result:
    """Judge the field's uniformity from probe readings, and give the power for a test field.

    In each turn of the stirrer, e = max|E|/√P_in on each axis, where P_in is the turn's mean
    forward power. The spread is 20 log₁₀((s + ē)/ē), where ē is the mean of e over the probe's
    positions and s its standard deviation. The limit is 3 dB from 400 MHz. Three frequencies in an
    octave may exceed it by up to 1 dB. This follows descriptions of IEC 61000-4-21, and is no
    certification.

    Args:
        readings: A table of the empty chamber, as a file or as columns by name: `frequency_hz`,
            `position`, `angle`, `e_x`, `e_y` and `e_z` in V/m, `p_forward_w`, and optionally
            `p_received_w`. The rows may be in any order.
        loaded: A table on the same frequencies, with the equipment in the chamber. It needs only
            the frequency and the two powers.

    Returns:
        A `Result` with the spreads `sigma_x_db`, `sigma_y_db`, `sigma_z_db` and `sigma_db`, their
        `limit_db`, and `passes` as 1, 0 or NaN. `avf` and `insertion_loss` are the mean and the
        largest received power over P_in. `e_normalised` is ē in V/m for 1 W, and `test_power_w` is
        (E_test/ē)²/CLF. A loaded table adds its `cvf` and the loading factor `clf` = CVF/AVF.
        `passes_from_hz` is the frequency from which all pass, and `all_pass` the whole verdict.

    Examples:
        >>> readings = vrc.sim.probe_table("quick", frequencies=3)
        >>> result = vrc.estimators.chamber_validation(readings, test_field=30)
        >>> result["limit_db"], result["test_power_w"].shape
        (array([3., 3., 3.]), (3,))
    """
    test_field = number_between("test_field", test_field, 1e-3, 1e6, "V/m")
    needed = ("position", *AXES, "p_forward_w")
    table = Readings.of(readings, "readings", needed, ["p_received_w"], columns)
    f, forward = table.frequency, table.mean(table.columns["p_forward_w"])
    e = np.stack([table.largest(table.columns[axis]) / np.sqrt(forward) for axis in AXES], axis=2)
    e[np.isnan(e).any(axis=2)] = np.nan
    groups = {f"sigma_{axis}_db": e[..., i] for i, axis in enumerate("xyz")}
    found = {name: _spread(each) for name, each in (groups | {"sigma_db": e}).items()}

    warnings, spoilt = table.doubtful([*AXES, "p_received_w"])
    incomplete, missing = _missing_positions(table, np.isfinite(e[..., 0]))
    trusted, limit = ~(spoilt | incomplete), _limit(f, low_limit_db)
    excess = np.max([value for value, _ in found.values()], axis=0) - limit
    passes = verdicts(f, np.where(trusted, excess, np.nan))
    warnings += [*missing, *_missing_angles(table), *_verdict_notices(f, passes, excess, limit)]

    rest = {"e_normalised": _mean(e)}
    if "p_received_w" in table.columns:
        rest["avf"] = _mean_transfer(table)
        rest["insertion_loss"] = _mean(table.largest(table.columns["p_received_w"]) / forward)
    field, field_u = rest["e_normalised"]
    power, relative = (test_field / field) ** 2, 2 * field_u / field
    if loaded is not None:
        second = _loaded_table(loaded, table, columns)
        doubts, spoilt = second.doubtful(["p_received_w"])
        warnings, trusted = [*warnings, *doubts, *_missing_angles(second)], trusted & ~spoilt
        (cvf, cvf_u), (avf, avf_u) = _mean_transfer(second), rest["avf"]
        clf, clf_relative = cvf / avf, np.hypot(cvf_u / cvf, avf_u / avf)
        rest |= {"cvf": (cvf, cvf_u), "clf": (clf, clf * clf_relative)}
        power, relative = power / clf, np.hypot(relative, clf_relative)
    rest["test_power_w"] = power, power * relative

    from_here_on = np.logical_and.accumulate(passes[::-1] == 1)[::-1]
    judged = passes[np.isfinite(limit)]
    values = {
        **{name: value for name, (value, _) in found.items()},
        "limit_db": limit,
        "passes": passes,
        **{name: value for name, (value, _) in rest.items()},
        "passes_from_hz": np.array(f[from_here_on][0] if from_here_on.any() else np.nan),
        "all_pass": np.array(0.0 if 0 in judged else judged.min() if len(judged) else np.nan),
    }
    uncertainties = {name: u for name, (_, u) in (found | rest).items()}
    in_band = trusted if trusted.any() else ~trusted
    band = {name: of_independent_mean(u[in_band]) for name, u in uncertainties.items()}
    settings = {"test_field": test_field, "low_limit_db": low_limit_db}
    result = Result("uniformity", f, values, uncertainties, band, settings, (*warnings,), trusted)
    return plain_record(result, ErrorSource("scatter between positions", "A", "own"))


def verdicts(frequency: Floats, excess_db: Floats) -> Floats:
    """1 where a frequency passes, 0 where it fails, and NaN where its excess is not known.

    The allowance goes to the highest frequencies first, so the lowest ones are those that fail.
    """
    over = excess_db > 0
    before = np.r_[0, over.cumsum()]
    in_octave = before[np.searchsorted(frequency, 2 * frequency * (1 - SAME_FREQUENCY))]
    excused = (excess_db <= ALLOWANCE_DB) & (in_octave - before[:-1] <= ALLOWED_PER_OCTAVE)
    return np.where(np.isnan(excess_db), np.nan, ~over | excused)


def _limit(frequency: Floats, low_limit_db: float | None) -> Floats:
    low = np.nan
    if low_limit_db is not None:
        low = number_between("low_limit_db", low_limit_db, LIMIT_DB, 20, "dB")
    falling = np.interp(frequency, [LOW_LIMIT_UP_TO_HZ, LIMIT_FROM_HZ], [low, LIMIT_DB])
    return np.where(frequency >= LIMIT_FROM_HZ, LIMIT_DB, falling)


def _moments(values: Floats) -> tuple[Floats, Floats, Floats]:
    """The count, mean and standard deviation of the finite values of [frequency, ...]."""
    values = values.reshape(len(values), -1)
    count = np.isfinite(values).sum(axis=1).astype(float)
    mean = np.nansum(values, axis=1) / count
    squares = np.nansum((values - mean[:, None]) ** 2, axis=1)
    return count, mean, np.sqrt(squares / np.where(count > 1, count - 1, np.nan))


def _mean(values: Floats) -> Estimate:
    count, mean, deviation = _moments(values)
    return mean, deviation / np.sqrt(count) * student(count)


def _spread(e: Floats) -> Estimate:
    count, mean, deviation = _moments(e)
    ratio = deviation / mean
    ratio_u = ratio * np.sqrt(1 / (2 * (count - 1)) + ratio**2 / count) * student(count)
    return spread_db(mean, deviation), 2 * DB * ratio_u / (1 + ratio)


def _mean_transfer(table: Readings) -> Estimate:
    """⟨P_received/P_in⟩. With few positions, its uncertainty takes the angles as independent."""
    received, forward = (table.mean(table.columns[k]) for k in ("p_received_w", "p_forward_w"))
    turns = np.where(received > 0, received / forward, np.nan)
    mean, u = _mean(turns)
    few = np.isfinite(turns).sum(axis=1) < FEWEST_POSITIONS
    return mean, np.where(few, mean / np.sqrt(table.angles.sum(axis=1)), u)


def _loaded_table(source: ReadingsSource, empty: Readings, columns: str | None) -> Readings:
    if "p_received_w" not in empty.columns:
        raise VrcError(f"{empty.name} has no column p_received_w, which a loading factor needs.")
    loaded = Readings.of(source, "loaded", ["p_forward_w", "p_received_w"], columns=columns)
    for one, other in ((loaded, empty), (empty, loaded)):
        nearest = np.interp(one.frequency, other.frequency, np.arange(len(other.frequency)))
        gap = abs(other.frequency[nearest.round().astype(int)] / one.frequency - 1)
        if (alone := gap > SAME_FREQUENCY).any() or len(one.frequency) > len(other.frequency):
            raise VrcError(
                f"{one.place_of_frequency(int(alone.argmax()))}: {other.name} does not have this "
                "frequency. Measure both tables on the same frequencies, or remove these rows."
            )
    return loaded


def _missing_positions(table: Readings, present: Bools) -> tuple[Bools, list[Notice]]:
    """The frequencies that have too few positions, or lack one that a higher frequency has."""
    f, count = table.frequency, present.sum(axis=1)
    needed = np.where(f < FEWER_ABOVE * f[0] * (1 - SAME_FREQUENCY), CORNERS, FEWEST_POSITIONS)
    lacking = np.logical_or.accumulate(present[::-1])[::-1] & ~present
    if not (incomplete := lacking.any(axis=1) | (count < needed)).any():
        return incomplete, []
    first = int(incomplete.argmax())
    absent = lacking[first] if lacking[first].any() else ~present[first]
    labels = [table.label(index) for index in np.flatnonzero(absent).tolist()]
    cause = f"the probe has {count[first]} positions, where {needed[first]} are needed"
    if labels:
        cause = f"probe position {', '.join(labels):.100} is missing, or all zero on one axis"
    text = (
        f"{table.place_of_frequency(first)}: {cause}. There is no verdict at {incomplete.sum()} of "
        f"{len(f)} frequencies. Add the missing readings."
    )
    values = {"frequency_hz": f[first], "positions": labels, "frequencies": incomplete.sum()}
    return incomplete, [Notice("probe-position-missing", text, **values)]


def _missing_angles(table: Readings) -> Iterator[Notice]:
    angles = table.angles
    if (short := (angles > 0) & (angles < angles.max(axis=1, keepdims=True))).any():
        index, at = np.argwhere(short)[0].tolist()
        row = int(np.argmax((table.frequency_index == index) & (table.position_index == at)))
        yield Notice(
            "probe-angles-missing",
            f"{table.place(row)}: at {units.show(table.frequency[index], 'Hz', 7)}, position "
            f"{table.label(at)} has {angles[index, at]:.0f} angles and another has "
            f"{angles[index].max():.0f}, so its maximum may be too low ({short.sum()} turns are "
            "short). Add the missing readings.",
            frequency_hz=table.frequency[index],
            turns=short.sum(),
        )


def _verdict_notices(f: Floats, passes: Floats, excess: Floats, limit: Floats) -> Iterator[Notice]:
    if (failed := passes == 0).any():
        yield Notice(
            "field-not-uniform",
            f"The chamber fails at {failed.sum()} of {len(f)} frequencies, of which the highest is "
            f"{units.show(f[failed][-1], 'Hz')}. The spread is up to {excess[failed].max():.2f} dB "
            "above the limit. Use more independent angles, a larger stirrer or a smaller working "
            "volume.",
            frequencies=failed.sum(),
        )
    if np.isnan(limit).any():
        text = "There is no verdict below 400 MHz. Give your standard's limit: `low_limit_db=4`."
        yield Note("no-low-frequency-limit", text, frequencies=np.isnan(limit).sum())
