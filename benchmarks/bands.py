"""Whether the table of bands and `vrc compare` state honest uncertainties.

    python -m benchmarks.bands [TRIALS]

It writes CSV. Each row has the mean and the r.m.s. error in dB, the r.m.s. of the stated standard
uncertainty, and how often the expanded uncertainty (k = 2) holds the truth.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

import vrc
from vrc.core.tables import to_csv
from vrc.estimators import substitution, two_antenna
from vrc.estimators.profiles.prepared import Prepared
from vrc.jobs.run import analyse_job
from vrc.sim import Scenario

Errors = Iterator[tuple[str, float, float]]
"""What is judged, its error, and its expanded uncertainty, in dB."""

BANDS = ("wifi-2.4", "slope=2300:2600MHz", "24 MHz=2330:2354MHz", "10 MHz=2500:2510MHz")
_PLAN = {"plan.stop": 2.65e9, "plan.points": 451, "plan.angles": 20, "plan.positions": 3}
COMPACT = Scenario.load("compact").replace(_PLAN)
WITH_REFERENCE = COMPACT.replace({"antennas.2": {"name": "horn", "efficiency": 0.9}})


def band_errors(aut: vrc.Campaign) -> Errors:
    assert aut.truth is not None
    run = analyse_job(
        vrc.Job.from_dict({"sources": ["aut"], "bands": BANDS}), [aut], for_report=False
    )
    for row in (band.rows[-1] for band in run.bands):
        count = max(round((row.high_hz - row.low_hz) / 20e6), 1)
        true = aut.truth.at(row.quantity, np.linspace(row.low_hz, row.high_hz, 100 * count))
        mean, worst = 10 * np.log10([true.mean(), true.reshape(count, -1).mean(axis=1).min()])
        yield f"{row.band}, mean", row.mean_db - mean, row.expanded_u_db
        yield f"{row.band}, worst", row.worst_db - worst, row.worst_expanded_u_db


def differences(campaigns: list[vrc.Campaign], reference: float) -> Errors:
    """Two campaigns of the reference and two of one antenna, all with one calibration."""
    horn, aut, again, other_horn = map(Prepared.of, campaigns)
    known: dict[str, Any] = {"reference": reference, "reference_u": 0.03, "late_time": True}
    first, late = substitution(horn, aut, **known), two_antenna(aut, late_time=True)
    pairs = {
        "one campaign of the reference": (first, substitution(horn, again, **known)),
        "one reference antenna": (first, substitution(other_horn, again, **known)),
        "one calibration": (late, two_antenna(again, late_time=True)),
        "the same sweeps": (late, vrc.estimators.one_antenna(aut, late_time=True)),
    }
    for name, pair in pairs.items():
        found = vrc.compare(*pair, shared="calibration")
        for over, table in {"band": found.bands, "frequency": found.frequencies}.items():
            for error, u in zip(table["difference_db"], table["expanded_u_db"], strict=True):
                yield f"compare, {name}, by {over}", error, u


def main(trials: str = "200") -> None:
    found, draws = defaultdict(list), np.random.default_rng(0)
    for trial in range(int(trials)):
        made: list[vrc.Campaign] = []
        for n, scenario in enumerate((WITH_REFERENCE, COMPACT, COMPACT, WITH_REFERENCE)):
            after = made[-1] if made else None
            made.append(vrc.simulate(scenario, seed=4 * trial + n, after=after))
        for name, *pair in (*band_errors(made[1]), *differences(made, draws.normal(0.9, 0.03))):
            found[name].append(pair)
    table: dict[str, list[Any]] = defaultdict(list)
    for name, pairs in found.items():
        error, expanded = np.transpose(pairs)
        figures = {
            "bias_db": error.mean(),
            "rms_error_db": np.sqrt(np.mean(error**2)),
            "stated_u_db": np.sqrt(np.mean(expanded**2)) / 2,
            "coverage": np.mean(abs(error) <= expanded),
        }
        table["case"].append(name)
        for key, value in figures.items():
            table[key].append(round(float(value), 3))
    sys.stdout.write(to_csv(table))


if __name__ == "__main__":
    main(*sys.argv[1:])
