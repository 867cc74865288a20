"""Hill's plane-wave sum (1.16–1.19), between antennas that have a place and a pattern.

    S_ij = √(τ/t_H) Σₙ aₙ(f) e^{j(φₙ + mₙθ − ωtₙ)} (u_in v_jn + v_in u_jn)/√2

u and v are an antenna's couplings to the two ends of path n: F(d̂)·e·exp(jk d̂·r).
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from vrc.compute import threads
from vrc.core.campaign import entry
from vrc.core.notices import warn
from vrc.core.plan import State
from vrc.core.types import Complexes, Floats
from vrc.sim.engines.base import BaseEngine
from vrc.sim.engines.energy import EXPONENTIAL, Decay, decay_of
from vrc.sim.model import Model
from vrc.sim.scenario.keys import given
from vrc.sim.seeding import generator

from .correlation import true_correlation
from .images import ImageSources
from .patterns import Blend, Pattern, Patterns
from .poses import Mount, axes, mounts
from .summation import Summation, phasor
from .waves import Profile, Waves

FROZEN_ERROR_WARNING = 0.02
"""The relative error in an entry's mean power above which the engine asks for more waves."""


class Terminal(NamedTuple):
    """An antenna or a probe at each [end, path]: its coupling, and the delay saved."""

    coupling: Complexes
    lead: Floats


class PlaneWaveEngine(BaseEngine):
    """A fixed set of paths, whose phases follow the stirrer, sampled by antennas that move."""

    def __init__(self, model: Model, seed: int) -> None:
        super().__init__(model, seed)
        self.mounts = mounts(model.scenario, seed)
        self._check_settings()
        model.expect_many_modes()
        tau, unstirred_tau, harmonics = _extent(model)
        self.waves = Waves.draw(
            model.scenario.plane_wave.waves, tau, unstirred_tau, harmonics, seed
        )
        self._phase = phasor(self.waves.phase) * np.float32(np.sqrt(0.5))
        self.patterns = patterns = [Patterns(mount.geometry, mount.key) for mount in self.mounts]
        self._blends = {
            (i, j): Blend(model.frequency, patterns[i], patterns[j]) for i, j in model.entries
        }
        nodes = len({node for blend in self._blends.values() for node in blend.nodes})
        self.antennas = [
            _antenna(*pair, self.waves, nodes) for pair in zip(self.mounts, patterns, strict=True)
        ]
        kinds = {
            pair: (model.unstirred_share(*pair).tobytes(), decay_of(model, *pair))
            for pair in model.entries
        }
        profiles = {k: self.profile(np.frombuffer(k[0]), decay=k[1]) for k in {*kinds.values()}}
        sums = {kind: self.summation(profile) for kind, profile in profiles.items()}
        self._sums = {pair: sums[kind] for pair, kind in kinds.items()}
        self._bodies = {pair: model.bodies(*pair) for pair in model.entries}
        self.images = None
        if model.scenario.plane_wave.unstirred == "images":
            by_entry = {pair: profiles[kind] for pair, kind in kinds.items()}
            self.images = ImageSources(
                model, self.mounts, patterns, self._blends, by_entry, unstirred_tau
            )
            time, _, stirred = self.waves.delays
            self._phase[~stirred] *= np.sqrt(self.images.diffuse_share(time[~stirred]))
        self._check_wave_count()

    def bare(self, states: Sequence[State]) -> Complexes:
        model = self.model
        out = np.empty((len(states), len(model.entries), len(model.frequency)), np.complex64)
        angles = np.array([state.angle for state in states], float)
        # An entry's paths are laid out once for all states that leave its antennas in place.
        jobs: dict[tuple[int, ...], list[int]] = defaultdict(list)
        for row, state in enumerate(states):
            positions = model.positions(state)
            for column, (i, j) in enumerate(model.entries):
                jobs[column, *(positions[k] for k in (i, j, *self._bodies[i, j]))].append(row)

        def run(job: tuple[int, ...]) -> None:
            column, first, second, *others = job
            i, j = model.entries[column]
            distinct, back = np.unique(angles[jobs[job]], return_inverse=True)
            blend, a, b = self._blends[i, j], self.antennas[i], self.antennas[j]
            phase = self._phase
            for (body, rate), position in zip(self._bodies[i, j].items(), others, strict=True):
                phase = phase * self._scattered(body, rate, position)
            links = (self.link(a(first, n), b(second, n), i == j, phase) for n in blend.nodes)
            sweeps = blend.field(self._sums[i, j](*link, distinct) for link in links)
            if self.images is not None:
                sweeps += self.images.response(i, j, first, second)
            out[jobs[job], column] = sweeps[back]

        threads.run(run, list(jobs), out.size + len(jobs) * len(self._phase))
        return out

    def unstirred_share(self, i: int, j: int) -> Floats:
        """With images, the share follows from the antennas' places, patterns and orientations."""
        asked = self.model.unstirred_share(i, j)
        if self.images is None:
            return asked
        unstirred = self.images.unstirred_power(i, j)
        return np.asarray(unstirred / (unstirred + 1 - asked))

    def correlation(self, i: int, j: int) -> Floats:
        return true_correlation(self.mounts[i], self.mounts[j], self.model.frequency)

    def relative_power(self, i: int, j: int) -> Floats | float:
        """Only the unstirred part of the power can differ from that of a diffuse field."""
        if self.images is None:
            return 1.0
        return self.images.unstirred_power(i, j) + 1 - self.model.unstirred_share(i, j)

    def profile(
        self, share: Floats, band: slice = slice(None), decay: Decay = EXPONENTIAL
    ) -> Profile:
        """The delay profile over an evenly spaced part of the frequencies, for a share."""
        model = self.model
        return Profile.of(
            model.frequency[band], model.tau[band], share[band], model.heisenberg[band], decay
        )

    def summation(self, profile: Profile) -> Summation:
        """The sum of the waves with that profile."""
        factors = profile.amplitude_and_weight(self.waves.delays)
        return Summation(profile.frequency, self.waves.harmonic, *factors)

    def link(
        self, a: Terminal, b: Terminal, same: bool = False, phase: Complexes | None = None
    ) -> tuple[Floats, Complexes]:
        """The delay and the coefficient of each [way, path] between two terminals."""
        delay = self.waves.delays.time - a.lead - b.lead[::-1]
        coefficient = (self._phase if phase is None else phase) * a.coupling * b.coupling[::-1]
        # From an antenna back to itself the two ways are the same wave.
        return (delay[:1], 2 * coefficient[:1]) if same else (delay, coefficient)

    def frozen_errors(self) -> dict[tuple[int, int], float]:
        """The relative error of each entry's mean power, at position 0 and the shortest τ."""
        model, worst = self.model, [self.model.tau.argmin()]
        gain = cache(lambda k, node: abs(self.antennas[k](0, node).coupling) ** 2)
        errors = {}
        for i, j in model.entries:
            share = model.unstirred_share(i, j)[worst]
            power = self.waves.delays.amplitudes(model.tau[worst], share)[:, 0] ** 2
            ends = ((gain(i, node), gain(j, node)) for node in self._blends[i, j].nodes)
            found = (float(np.mean(a * b[::-1], axis=0) @ power) - 1 for a, b in ends)
            errors[i, j] = max(found, key=abs)
        return errors

    def _scattered(self, body: int, rate: float, position: int) -> Complexes:
        """A path has met a body with the chance 1 − e^{−rate·t}. Its phase then follows that."""
        time = self.waves.delays.time
        # Paths are in the order of delay, and every run of 16 gets an even spread of chances.
        runs = np.tile(np.arange(16), (len(time) // 16 + 1, 1))
        random = generator(self.seed, "met", body)
        chance = ((random.permuted(runs, axis=1) + random.random(runs.shape)) / 16).ravel()
        turns = generator(self.seed, "body", body, position).random(len(time))
        return phasor(turns * (chance[: len(time)] > np.exp(-rate * time)))

    def _check_settings(self) -> None:
        model = self.model
        for mount in self.mounts:
            mount.poses(np.arange(mount.planned))
        geometries = [mount.geometry for mount in self.mounts]
        placed = any(g.place or g.places or g.platform_centre for g in geometries)
        if placed and model.scenario.plane_wave.unstirred == "diffuse":
            model.translate("chamber.volume", "Coordinates need walls, so a cube is assumed.")
        if model.scenario.plane_wave.unstirred == "images":
            keys = "antennas.*.cross_section auts.cross_section"
            model.translate(keys, "It scatters the diffuse paths only, and no image.")
        if given(model.scenario, "antennas.*.geometry"):
            model.translate("rays", "A ray keeps its own values, whatever the antennas' geometry.")

    def _check_wave_count(self) -> None:
        (i, j), error = max(self.frozen_errors().items(), key=lambda item: abs(item[1]))
        if abs(error) > FROZEN_ERROR_WARNING:
            warn(
                "few-waves",
                f"plane_wave.waves: with {self.model.scenario.plane_wave.waves:,} waves the mean "
                f"power of S{entry(i + 1, j + 1)} is off by {error:+.1%}, which no stirring "
                "removes. Use more waves: a narrow beam needs many.",
                waves=self.model.scenario.plane_wave.waves,
                power_error=error,
            )


def probe_share(model: Model) -> Floats:
    """The unstirred share of the field itself, which no entry's own share changes."""
    return model.tau_scatter / (model.tau + model.tau_scatter)


def _antenna(
    mount: Mount, patterns: Patterns, waves: Waves, nodes: int
) -> Callable[[int, float], Terminal]:
    """An antenna's terminal at each position number and node. The last two positions are cached."""

    @lru_cache(2 * nodes)
    def coupling(pattern: Pattern, *orientation: float) -> Complexes:
        return pattern.coupling(waves, axes(np.array(orientation)))

    @lru_cache(2)
    def pose(position: int) -> tuple[Floats, Floats]:
        (place,), (orientation,) = mount.poses(np.array([position]))
        return orientation, waves.leads(place - mount.sides / 2)

    def terminal(position: int, node: float) -> Terminal:
        orientation, lead = pose(position)
        return Terminal(coupling(patterns.at(node), *orientation), lead)

    return terminal


def _extent(model: Model) -> tuple[float, float, Floats]:
    """The longest decay times of all power and of the unstirred power, and the stirrer's harmonics.

    They are taken from the scenario's own band, so that sweeps on any grid see the same paths.
    """
    scenario = model.scenario
    own = Model(scenario, np.linspace(scenario.plan.start, scenario.plan.stop, 65))
    if model.tau.max() > 2 * own.tau.max():
        own = model

    def unstirred_tau(of: Model) -> float:
        shares = [probe_share(of), *(of.unstirred_share(*pair) for pair in of.entries)]
        return max(float((of.tau * share).max()) for share in shares)

    unstirred = unstirred_tau(own) or unstirred_tau(model)
    return float(own.tau.max()), unstirred, own.harmonics
