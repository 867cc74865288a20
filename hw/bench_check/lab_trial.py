"""The further moves and sweeps that measure the errors of a laboratory."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from vrc.core.campaign import Campaign
from vrc.core.plan import Plan
from vrc.core.types import Complexes
from vrc.hw.bench.axes import Axis
from vrc.hw.bench.instrument_bench import InstrumentBench

from . import small_changes
from .small_changes import Size
from .trial_moves import TrialMoves

STILL_SWEEPS, VISITS, CABLE_MOVES, BENDS_BY_HAND = 33, 16, 12, 6
"""An r.m.s. value of n draws is known to 1/√(2n): from 12 % for the drift to 30 % by hand."""
STIRRER_STEP = 2.0
"""In degrees: large beside a drive's error, and small beside one independent angle."""
_SHORT_REFLECTS, _SHORT_ISOLATES = 0.5, 0.1
"""A short has |S|² above the first, and lets under the second share of the antenna's signal by."""
_LEAST_APART = 0.1
"""A third load is of use if the product of its distances from the other two is above this."""
_CABLE_KEYS = ("cables.flex_db", "cables.flex_degrees_per_ghz")

Confirm = Callable[[str], object]


class LabTrial:
    """Goes on from a `TrialMoves` that has run.

    Attributes:
        sizes: The figures that were measured, by their key in a `vrc.Lab`: one, or one by port.
        reasons: For the other figures that a bench can measure, why they were not.
        remarks: What a measured figure assumes.
    """

    def __init__(
        self, bench: InstrumentBench, trial: TrialMoves, header: Campaign, plan: Plan
    ) -> None:
        self._bench, self._trial, self._header, self._plan = bench, trial, header, plan
        self._axes = {axis.name: axis for axis in trial.axes}
        self.sizes: dict[str, list[Size]] = {}
        self.reasons: dict[str, str] = {}
        self.remarks = {"drift.temperature_k": "as the expansion of a room of aluminium"}
        self.frequency = header.frequency

    @property
    def drift_seconds(self) -> float:
        """For how long the drift was watched."""
        return float(np.ptp(self._trial.still[1]))

    def announcement(self) -> str:
        """What `run` will move before it asks again."""
        lines = {
            "stirrer": f"Then the stirrer will move by {2 * STIRRER_STEP:g} deg and back, {VISITS} "
            "times. If it has only one direction, that takes a whole turn each time.",
            "switch": f"The switch will connect up to three loads {VISITS} times more.",
        }
        return "".join(f"\n{line}" for name, line in lines.items() if name in self._axes)

    def run(self, confirm: Confirm | None, save: Callable[[], object]) -> None:
        """Measure all that this bench allows, and `save` before each wait for the operator."""
        self.sizes |= small_changes.drift_and_noise(*self._trial.still, self.frequency)
        self._note(["stirrer.repeatability_degrees"], self._stirrer())
        self._note(["switch.repeatability_db"], self._switch())
        self._note(_CABLE_KEYS, "it needs an operator who fits shorts")
        save()
        if confirm and confirm(
            "To measure the cables, put a short on the end of each, in place of its antenna, and "
            "leave the end where it is fixed. Each positioner will then go through its places. "
            "Answer no to leave the cables out."
        ):
            self._note(_CABLE_KEYS, self._cables(confirm))
            save()
            confirm("Connect the antennas again.")

    def _note(self, keys: Sequence[str], found: list[list[Size]] | str) -> None:
        if isinstance(found, str):
            self.reasons |= dict.fromkeys(keys, found)
        else:
            self.sizes |= dict(zip(keys, found, strict=True))

    def _stirrer(self) -> list[list[Size]] | str:
        """Both stops are reached from one side, as in a run."""
        if (axis := self._axes.get("stirrer")) is None:
            return "the stirrer has no motor"
        start, further, *_ = self._trial.stirred
        step = STIRRER_STEP * np.sign((further - start + 180) % 360 - 180)
        stops = [round(float(start + n * step), 6) for n in (1, 2)]
        stops = [stop % 360 for stop in stops] if 0 <= start < 360 else stops
        visits = []
        for _ in range(VISITS):
            visits.append([self._trial.visit(axis, stop)[0] for stop in stops])
            self._bench._go(axis, start)
        first, second = zip(*visits, strict=True)
        size = small_changes.stirrer(first, second, STIRRER_STEP, self.frequency)
        return [[size]] if size else f"the field changes too much in {STIRRER_STEP:g} degrees"

    def _switch(self) -> list[list[Size]] | str:
        if (axis := self._axes.get("switch")) is None:
            return "there is no automatic switch"
        names = [state.load for state in self._trial.states]
        known = {name: g for name, g in self._header.loads.items() if name in names}
        if len(known) < 2:
            return "it needs a scenario with the reflections of the loads"
        a = max(known, key=lambda name: abs(known[name]).mean())
        b = max(known, key=lambda name: abs(known[name] - known[a]).mean())
        apart = {n: abs((g - known[a]) * (g - known[b])).min() for n, g in known.items()}
        loads = [a, b, *[c for c in [max(apart, key=apart.__getitem__)] if apart[c] > _LEAST_APART]]
        visits = [[self._trial.visit(axis, load)[0] for load in loads] for _ in range(VISITS)]
        self._bench._go(axis, names[0])
        if len(loads) == 2:
            self.remarks["switch.repeatability_db"] = "if the antenna under test is matched"
        reflections = [known[load] for load in loads]
        return [[small_changes.switch(np.array(visits), reflections, self.frequency)]]

    def _cables(self, confirm: Confirm) -> list[list[Size]] | str:
        ports, s = range(1, self._header.ports + 1), self._bench.sweep()
        if missing := [port for port in ports if not self._is_short(s, port - 1)]:
            return f"port {missing[0]} did not show a short"
        carriers = {port: self._carrier(port) for port in ports}
        by_hand = " and ".join(str(port) for port, carrier in carriers.items() if not carrier)
        moving = dict(filter(None, carriers.values()))
        manual = by_hand or any(axis.device.manual for axis in moving)
        sweeps = [s]
        for move in range(1, BENDS_BY_HAND if manual else CABLE_MOVES):
            if by_hand and not confirm(f"Move the cable of port {by_hand} as an antenna would."):
                return "the operator left them out"
            for axis, places in moving.items():
                self._bench._go(axis, places[move % len(places)])
            sweeps.append(self._bench.sweep())
        for axis, places in moving.items():
            self._bench._go(axis, places[0])
        reflections = np.array(sweeps, complex).diagonal(axis1=2, axis2=3).transpose(2, 0, 1)
        each = [small_changes.cable(x, self.frequency) for x in reflections]
        return [list(sizes) for sizes in zip(*each, strict=True)]

    def _is_short(self, s: Complexes, index: int) -> bool:
        """A mismatched antenna reflects much too, but it still reaches the other ports."""
        now, before = (np.mean(abs(x[:, index]) ** 2, axis=0) for x in (s, self._trial.still[0][0]))
        others = np.arange(len(now)) != index
        isolated = (now[others] < _SHORT_ISOLATES * before[others]).all()
        return bool(isolated and now[index] > _SHORT_REFLECTS)

    def _carrier(self, port: int) -> tuple[Axis, list[float]] | None:
        """The positioner of this port's antenna and its places, if it has several."""
        device, first = self._bench.positioners.get(port), self._plan.states[0]
        for axis in self._bench._axes:
            if device and axis.device is device:
                count = len(device.places or {s.positions[port - 1] for s in self._plan.states})
                states = (
                    replace(first, positions=(n,) * len(first.positions), aut_position=n)
                    for n in range(count)
                )
                return (axis, list(map(axis.target, states))) if count > 1 else None
        return None
