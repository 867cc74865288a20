"""A scenario on a frequency grid: what every engine, the bench and the truth start from."""

from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from vrc.core import units
from vrc.core.campaign import entry
from vrc.core.errors import VrcError
from vrc.core.notices import note, warn
from vrc.core.plan import State
from vrc.core.types import Complexes, Floats
from vrc.physics import C0, MU0, heisenberg_time

from .antennas import TwoPort
from .engines.base import ENGINES
from .scenario.keys import given
from .scenario.scenario import Scenario
from .scenario.settings import Antenna
from .scenario.structures import WireSettings
from .scenario.values import real

if TYPE_CHECKING:
    from .engines.full_wave.wires import FreeAntenna

MAX_COUPLING = 0.05
"""The τ/t_H above which a sum of independent waves is a poor model of a passive chamber."""

KEPT_SCENARIOS = 2
"""What no seed changes is cached for the trials of a study. A trial may need a reference too."""

DROPPED_POWER = 1e-3
"""The share of the stirred power in the highest angular harmonics, which are left out."""

NEGLIGIBLE_SHARE = 1e-6
"""An antenna's body is left out if less than this share of the power meets it."""


class Model:
    """The physics that no seed changes. Arrays are over `frequency`, a linear grid in hertz.

    An antenna's index counts from 0: first the connected antennas, then those under test.

    Attributes:
        antennas: The settings of each, and `two_ports` its network.
        wires: For each, the wire in free space that gives its η and Γ, or None.
        ports: How many are connected.
        entries: The pairs of indices (i, j), j ≤ i, of a symmetric matrix: (0, 0), (1, 0), …
        heisenberg: t_H, the modes per hertz.
        tau_empty: τ₀, the decay time with no antenna in the chamber.
        tau: The decay time of the bare matrix, in which each antenna adds 1/t_H to 1/τ₀.
    """

    def __init__(self, scenario: Scenario, frequency: Floats) -> None:
        if not scenario.antennas:
            raise VrcError(
                "antennas: a simulation needs an [[antennas]] table for each port. "
                "`vrc presets quick` prints an example."
            )
        self.scenario, self.frequency = scenario, frequency
        self.volume, self.ports, auts = scenario.volume, scenario.ports, scenario.auts
        self.antennas: tuple[Antenna, ...] = (*scenario.antennas, *[auts] * auts.count)
        self.wires: list[FreeAntenna | None] = []
        self.two_ports: list[TwoPort] = []
        for port, antenna in enumerate(scenario.antennas, 1):
            self._add(antenna, f"antennas[{port}]", 1)
        if auts.count:
            self._add(auts, "auts", auts.count)
        self.entries = [(i, j) for i in range(len(self.antennas)) for j in range(i + 1)]
        self.heisenberg = heisenberg_time(frequency, self.volume)
        self.tau_empty: Floats = 1 / self._loss_rate()
        self.tau: Floats = 1 / (1 / self.tau_empty + len(self.antennas) / self.heisenberg)

    def positions(self, state: State) -> tuple[int, ...]:
        """Each antenna's position in a state."""
        return (*state.positions, *[state.aut_position] * self.scenario.auts.count)

    def antenna_loss_rate(self, reflections: Iterable[Complexes]) -> Floats:
        """What antennas with the chamber-side reflections b add to 1/τ: Σ(1 − |b|²)/t_H."""
        return np.asarray(sum(1 - abs(b) ** 2 for b in reflections) / self.heisenberg)

    @cached_property
    def tau_scatter(self) -> Floats:
        """τ_s = V/(σ_s c), or τu/(1 − u), for the entries that have no share of their own.

        It is 0 for a perfect stirrer, which is what a scenario has that sets neither.
        """
        stirrer, f = self.scenario.stirrer, self.frequency
        if stirrer.cross_section is not None:
            return self.volume / (C0 * real(stirrer.cross_section, f, "stirrer.cross_section"))
        share = real(stirrer.unstirred_share or 0, f, "stirrer.unstirred_share")
        return self.tau * share / (1 - share)

    def unstirred_share(self, i: int, j: int) -> Floats:
        """The share u = τ_s/(τ + τ_s) that the scenario asks of entry (i, j)."""
        name, shares = entry(i + 1, j + 1), self.scenario.stirrer.shares
        if name in shares:
            return real(shares[name], self.frequency, f"stirrer.shares.{name}")
        return np.minimum(self.tau_scatter / (self.tau + self.tau_scatter), 1 - 1e-6)

    def bodies(self, i: int, j: int) -> dict[int, float]:
        """The other antennas whose move changes entry (i, j), j ≤ i, with each one's cσ/V in 1/s.

        The antennas under test move together, so the first stands for all.
        """
        sizes = [antenna.cross_section for antenna in self.antennas]
        sizes[self.ports :] = [sum(sizes[self.ports :])] * (i < self.ports)
        least = NEGLIGIBLE_SHARE * self.volume / C0
        return {
            k: C0 * size / self.volume
            for k, size in enumerate(sizes)
            if size and k not in (i, j) and size * self.tau.max() > least
        }

    @cached_property
    def concentration(self) -> float:
        """κ of the stirred field's correlation over the angle, ρ(θ) = exp(κ(cos θ − 1)).

        With the unstirred share u, |S21|² has the correlation ((1 − u)ρ² + 2uρ)/(1 + u).
        κ makes that 1/e at one turn over the number of independent angles.
        """
        u = float(self.unstirred_share(min(self.ports - 1, 1), 0).mean())
        rho = (1 + u) / np.e / (u + np.sqrt(u**2 + (1 - u**2) / np.e))
        lag = 2 * np.pi / self.scenario.stirrer.independent_angles
        return float(np.log(rho) / (np.cos(lag) - 1))

    @cached_property
    def harmonics(self) -> Floats:
        """The stirred power in the angular harmonics 0, ±1, ±2, …, which sums to 1."""
        order = np.arange(int(5 * np.sqrt(self.concentration)) + 8)  # beyond 5 standard deviations
        angle = np.linspace(0, 2 * np.pi, 4 * len(order), endpoint=False)
        correlation = np.exp(self.concentration * (np.cos(angle) - 1))
        power = np.fft.rfft(correlation, norm="forward").real[order] * np.where(order, 2, 1)
        power = power[: np.searchsorted(np.cumsum(power), 1 - DROPPED_POWER) + 1]
        return np.asarray(power / power.sum())

    def expect_many_modes(self) -> None:
        """Warn where τ/t_H is too large for an engine that is not passive by construction."""
        if (coupling := self.tau / self.heisenberg).max() > MAX_COUPLING:
            frequency = self.frequency[coupling.argmax()]
            warn(
                "engine-not-passive",
                f"τ/t_H reaches {coupling.max():.2g} at {units.show(frequency, 'Hz')}. Above "
                f"{MAX_COUPLING} the {self.scenario.engine} engine is a poor model, and not even "
                "passive: use the cavity engine.",
                tau_over_t_h=coupling.max(),
                frequency=frequency,
                limit=MAX_COUPLING,
                engine=self.scenario.engine,
            )

    def translate(self, pattern: str, how: str) -> None:
        """If a setting like "antennas.*.loss" is given, say what the engine does in its place."""
        if keys := given(self.scenario, pattern):
            note(
                "setting-translated",
                f"{', '.join(keys)}: the {self.scenario.engine} engine cannot use this. {how}",
                keys=keys,
                engine=self.scenario.engine,
            )

    def _add(self, antenna: Antenna, place: str, copies: int) -> None:
        """A wire gives η and Γ if the engine solves wires, or if the scenario gives no η."""
        wire = None
        if ENGINES[self.scenario.engine].solves_fields or (
            antenna.wire and antenna.efficiency is None
        ):
            from .engines.full_wave.wires import FreeAntenna

            settings = antenna.wire or WireSettings()
            wire = FreeAntenna.of(settings, self.scenario, self.frequency, f"{place}.wire")
        self.wires += [wire] * copies
        self.two_ports += [TwoPort.of(antenna, self.frequency, place, wire)] * copies

    def _loss_rate(self) -> Floats:
        """1/τ₀, from (1.35) to (1.39)."""
        chamber, f = self.scenario.chamber, self.frequency
        omega = 2 * np.pi * f

        def setting(name: str) -> Floats:
            return real(getattr(chamber, name), f, f"chamber.{name}")

        rate = C0 * (setting("absorbers") + setting("apertures") / 2) / self.volume
        rate = rate + setting("other_ports") / self.heisenberg
        a, b, d = chamber.size or (0, 0, 0)
        area = chamber.wall_area or 2 * (a * b + b * d + d * a)
        if chamber.wall_conductivity is not None:
            mu = setting("wall_permeability")
            skin = np.sqrt(2 / (omega * MU0 * mu * setting("wall_conductivity")))
            rate = rate + omega * 2 * mu * skin * area / (3 * self.volume)
        elif chamber.surface_resistance is not None:
            rate = rate + 4 * chamber.surface_resistance * area / (3 * MU0 * self.volume)
        elif chamber.q is not None or chamber.tau is not None:
            # It was measured through the connected antennas, so it includes their loss.
            name = "tau" if chamber.q is None else "q"
            measured = 1 / setting("tau") if chamber.q is None else omega / setting("q")
            own = measured - self.antenna_loss_rate(a.b for a in self.two_ports[: self.ports])
            if (own <= 0).any():
                raise VrcError(
                    f"chamber.{name}: at {units.show(f[own <= 0][0], 'Hz')} the antennas alone "
                    f"absorb more power than this allows. Lower {name}, or raise the frequency."
                )
            rate = rate + own
        if not (rate > 0).all():
            raise VrcError(
                "chamber: a simulation needs losses. Give q, tau, wall_conductivity or "
                "surface_resistance."
            )
        if (rate > omega).any():
            raise VrcError("chamber: these losses leave a Q below 1. Check their units.")
        return np.asarray(rate)
