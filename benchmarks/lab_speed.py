"""`simulate` with all the errors of a laboratory, beside the same without them."""

from functools import partial

import vrc
from vrc.sim import Scenario

from .harness import Row, timed

MOST = 1.3
"""The errors may make a simulation so many times as long."""
ROUNDS = 7

CASES = {
    "`esycom`": ("esycom", {}),
    "`quick`": ("quick", {}),
    "`langevin-contactless`, one turn": ("langevin-contactless", {"plan.positions": 1}),
    "`quick`, `plane-wave`": ("quick", {"engine": "plane-wave"}),
    "`quick`, `cavity`": ("quick", {"engine": "cavity"}),
}


def run() -> list[Row]:
    rows = []
    for work, (preset, changes) in CASES.items():
        perfect = Scenario.load(preset).replace(changes)
        both = [partial(vrc.simulate, s) for s in (perfect.replace({"lab": "ordinary"}), perfect)]
        rounds = [[timed(each, 1)[0] for each in both] for _ in range(ROUNDS)]
        seconds, baseline = map(min, zip(*rounds, strict=True))
        rows.append(Row(work, "No `lab`", seconds, baseline, 1 / MOST, "they differ by the errors"))
    return rows
