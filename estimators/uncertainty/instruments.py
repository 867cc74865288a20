"""The errors of a laboratory's ports, as they act on the powers and the mismatches.

An error changes the reflection that is read by δΓ, and the power that passes the port by the share
g, one way. So the mismatch changes by δm = −2 Re(Γ* δΓ), and a power without its mismatch by the
share g − δm/m for each of its two ports. Both follow from the mean reflection, so the sweeps are
not read again. Powers that have the same error share its components, and a formula cancels them
or adds them up. docs/reference/laboratory.md lists the results.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from vrc.core.record import NOT_INCLUDED, Budget, ErrorSource, not_included
from vrc.core.types import Complexes, Floats
from vrc.estimators.corrections import Correction
from vrc.estimators.profiles.averaging import squares
from vrc.estimators.profiles.ports import PortProfiles
from vrc.estimators.profiles.streaming import turns
from vrc.estimators.statistics import Statistics

from .clock import hours, kept_in_mean, mean_walks, walk_scatter
from .propagation import Draw, Uncertain
from .sources import OF_LAB

if TYPE_CHECKING:  # pydantic is slow to import, and most campaigns have no description
    from vrc.core.lab import Lab

COUNTED = "instruments"
"""Among the inputs of a quantity whose errors include those of the laboratory."""
CANCELLED = 1e-9
"""A line below this share of the whole uncertainty is only the rounding of what has cancelled."""
MEASURED_FIRST = ("reference", "empty")
"""The labels of the campaigns that are taken to come first, if the sweeps have no common clock."""

_CIRCULAR = np.array([1, 1j]) / np.sqrt(2)
"""The two components of a circular complex error of size 1."""


def lab_of(*statistics: PortProfiles) -> "Lab | None":
    """The description that was given, or else the first that one of the campaigns has."""
    labs = (statistics[0].analysis.lab, *(s.source.lab for s in statistics))
    lab = next((each for each in labs if each is not None), None)
    return lab if lab is not None and lab.tables else None


def counted(
    statistics: Sequence[Statistics], antennas: Sequence[Mapping[int, Hashable]] = ()
) -> list[Statistics]:
    """The same statistics with the laboratory's errors, if it is described.

    Their campaigns have one calibration. `antennas` names, for each, the antenna on any port where
    that is not the same in all.
    """
    if (first := lab_of(*statistics)) is None:
        return list(statistics)
    in_order = sorted(statistics, key=lambda s: s.label not in MEASURED_FIRST)
    campaigns = list(dict.fromkeys(s.source for s in in_order))
    walks, found = mean_walks(campaigns), list[Statistics]()
    for s, named in zip(statistics, antennas or [{}] * len(statistics), strict=True):
        own, n = (
            {f.name: getattr(s, f.name) for f in fields(PortProfiles)},
            campaigns.index(s.source),
        )
        found.append(
            Counted(**own, lab=lab_of(s) or first, number=n, walk=walks[n], antennas=named)
        )
    return found


def stated(lines: Budget, lab: "Lab | None") -> Budget:
    """A budget without what has cancelled, and with a line for what the description lacks."""
    if lab is None:
        return {**lines, NOT_INCLUDED: 0.0}
    found, least = dict[ErrorSource, float](), CANCELLED * max(lines.values(), default=0)
    for source, u in lines.items():
        if not source.of_instruments or u > least:
            found[source] = u
        elif (table := source.label.partition(":")[0]) not in lab.tables:
            found[not_included(table)] = 0.0
    return found


@dataclass(frozen=True, eq=False, kw_only=True)
class Counted(Statistics):
    """Statistics whose powers and mismatches carry the errors of the laboratory.

    Attributes:
        number: Which of the method's campaigns this is.
        walk: The components of a drift's mean over it.
        antennas: The name of the antenna on each port where antennas are exchanged.
    """

    lab: "Lab"
    number: int
    walk: Floats
    antennas: Mapping[int, Hashable]

    @property
    def tau(self) -> Uncertain:
        """No factor on a profile changes its decay."""
        return super().tau.using(COUNTED)

    def power(self, i: int, j: int) -> Uncertain:
        return self._with_errors(super().power(i, j), i, j)

    def total_power(self, i: int, j: int) -> Uncertain:
        return self._with_errors(super().total_power(i, j), i, j)

    def mismatch(self, i: int) -> Uncertain:
        return super().mismatch(i) * (1 + self.mismatch_error(i))

    def mismatch_error(self, port: int) -> Uncertain:
        """δm/m, with the value 0."""
        return self._error({draw: of_m for draw, of_m, _ in self._ports[port]})

    def _with_errors(self, power: Uncertain, i: int, j: int) -> Uncertain:
        ends = ({draw: g - of_m for draw, of_m, g in self._ports[port]} for port in (i, j))
        error = sum(map(self._error, ends), self._tracking(i, j))
        if self.analysis.late_time:  # the exponential is followed back to the wrong delay
            for port in (i, j):
                key = "antennas.feed_delay"
                share = self._size(key, port) / super().tau.value[:, None]
                error += self._error({self._draw(key, port, self.antennas.get(port)): share})
        elif i == j:  # what Γ loses to its own changes looks like stirred power
            m = self.mismatches[i].value[:, None]
            leaks = {
                draw: lost / m / power.value[:, None] for draw, lost in self._lost_from_mean(i)
            }
            error += self._error(leaks)
        return power * (1 + error)

    def _tracking(self, i: int, j: int) -> Uncertain:
        key = f"calibration.{'reflection' if i == j else 'transmission'}_tracking_db"
        size = np.hypot(self._size(key, i), self._size(key, j)) / np.sqrt(2)
        return self._error({Draw.of(OF_LAB[key], tuple({i, j}), None): 2 * size})

    @cached_property
    def _ports(self) -> dict[int, list[tuple[Draw, Floats, Floats]]]:
        """For each port, each error's draw with the components of δm/m and of g."""
        return {port: list(self._errors_of(port)) for port in self.delays}

    def _errors_of(self, port: int) -> Iterator[tuple[Draw, Floats, Floats]]:
        gamma, m = self._gamma(port), self.mismatches[port].value[:, None]
        mean, cubed = (
            self.windows.mean_of_known(each)[:, None] for each in (gamma, gamma * squares(gamma))
        )
        one, times_gamma = np.ones(1), -2 * (1 - m)  # δm for δΓ = Γ
        antenna, moves = self.antennas.get(port), self._kept_of_cable(port)
        on_mean, on_cubed = 2 * (mean * _CIRCULAR).real, 2 * (cubed * _CIRCULAR).real
        for key, shared_by, of_m, g in (
            ("calibration.directivity_db", None, -on_mean, 0 * on_mean),  # δΓ = D
            ("calibration.match_db", None, -on_cubed, on_mean),  # δΓ = MΓ²
            ("calibration.reflection_tracking_db", None, times_gamma, 0 * one),
            ("connectors.reflection_db", antenna, -m * on_mean, -on_mean),  # δΓ = r − r*Γ²
            *(  # a factor e^x one way gives δΓ = 2xΓ and g = 2x
                (key, shared_by, 2 * times_gamma * x, 2 * x)
                for key, shared_by, x in (
                    ("connectors.transmission_db", antenna, one),
                    ("cables.flex_db", (antenna, moves < 1 and self.number + 1), moves**0.5 * one),
                    ("drift.gain_db", None, self.walk),
                )
            ),
        ):
            size = self._size(key, port)
            yield self._draw(key, port, shared_by), size * of_m / m, size * g
        for draw, lost in self._lost_from_mean(port):
            yield draw, lost, 0 * lost

    def _lost_from_mean(self, port: int) -> Iterator[tuple[Draw, Floats]]:
        """The share of m by which |⟨S_ii⟩|² falls, because the phase of Γ changes between sweeps.

        This error has one sign. Where no correction has removed it, its whole expected size counts
        as an uncertainty.
        """
        if (port, port) not in self.entries:
            return
        m, removed = self.mismatches[port].value[:, None], self.profiles[port, port].moments.removed
        bends, drifts = (c not in removed for c in (Correction.BENT_CABLE, Correction.TURN_DRIFT))
        times = hours(self.campaign)
        within = np.mean([walk_scatter(times[rows]) for rows in turns(self.campaign).values()])
        between = walk_scatter(times) - within  # it is removed together with a bend
        for key, scatter in (
            ("cables.flex_degrees_per_ghz", bends * (1 - self._kept_of_cable(port))),
            ("drift.phase_degrees_per_ghz", bends * between + drifts * within),
        ):
            both_ways = 2 * self._size(key, port)
            yield self._draw(key, port, None), scatter * both_ways**2 * (1 - m) / m

    def _gamma(self, port: int) -> Complexes:
        known = (port, port) in self.entries
        return self.profiles[port, port].mean if known else 0j * self.windows.grid

    def _kept_of_cable(self, port: int) -> float:
        return kept_in_mean(state.positions[port - 1] for state in self.campaign.states)

    def _size(self, key: str, port: int) -> Floats:
        return self.lab.rms(key, self.windows.frequency, port)[:, None]

    def _draw(self, key: str, port: int, shared_by: Hashable) -> Draw:
        return Draw.of(OF_LAB[key], (port,), shared_by)

    def _error(self, parts: Mapping[Draw, Floats]) -> Uncertain:
        return Uncertain(np.zeros(len(self.windows.frequency)), parts, frozenset([COUNTED]))


def mismatch_error(s: Statistics, port: int) -> Uncertain | float:
    """δm/m of a port, which is 0 for statistics that count no instruments."""
    return s.mismatch_error(port) if isinstance(s, Counted) else 0.0
