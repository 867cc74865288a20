"""Values that carry their errors through a formula, to first order."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np

from vrc.core.record import ErrorSource
from vrc.core.types import Bools, Floats

Operand: TypeAlias = "Uncertain | Floats | float"


class Draw(NamedTuple):
    """One error from a source. Values that have the same draw have that error in common."""

    source: ErrorSource
    ports: tuple[int, ...] = ()
    campaign: Hashable = None

    @classmethod
    def of(cls, source: ErrorSource, ports: tuple[int, ...], campaign: Hashable) -> "Draw":
        """The draw of these ports in this campaign, as the source says that it correlates."""
        own_ports = tuple(sorted(ports)) if source.ports == "own" else ()
        return cls(source, own_ports, campaign if source.campaigns == "own" else None)


@dataclass(frozen=True, eq=False)
class Intermediate:
    """A named value in each window, which a result lists if its formula has used it."""

    name: str
    values: Floats


def finite_median(values: Floats) -> float:
    """The median of the finite values, or NaN if there is none."""
    finite = np.sort(values[np.isfinite(values)])
    middle = len(finite) // 2
    return float(finite[middle] + finite[~middle]) / 2 if finite.size else np.nan


@dataclass(frozen=True)
class Uncertain:
    """A value in each window, with independent components of its error.

    `parts[draw][window, k]` is the k-th component of that error. Quantities that come from
    the same sweeps share their components, so a formula gets their correlation right.
    `inputs` holds what the value was computed from: only that is checked, and listed in a result.
    """

    value: Floats
    parts: Mapping[Draw, Floats] = field(default_factory=dict)
    inputs: frozenset[Hashable] = frozenset()

    __array_ufunc__ = None  # so that `array * uncertain` comes here

    def chain(self, value: Floats, slope: Floats | float) -> "Uncertain":
        """A function of this quantity, given by its value and derivative."""
        column = np.asarray(slope)[..., None]
        parts = {source: column * part for source, part in self.parts.items()}
        return Uncertain(value, parts, self.inputs)

    def __add__(self, other: Operand) -> "Uncertain":
        if not isinstance(other, Uncertain):
            return Uncertain(self.value + other, self.parts, self.inputs)
        shared = {s: self.parts[s] + other.parts[s] for s in self.parts if s in other.parts}
        parts = {**self.parts, **other.parts, **shared}
        return Uncertain(self.value + other.value, parts, self.inputs | other.inputs)

    def __mul__(self, other: Operand) -> "Uncertain":
        if not isinstance(other, Uncertain):
            return self.chain(self.value * other, other)
        return self * other.value + other.chain(np.zeros(other.value.shape), self.value)

    def __pow__(self, power: float) -> "Uncertain":
        value = self.value**power
        return self.chain(value, power * value / self.value)

    def __neg__(self) -> "Uncertain":
        return self * -1.0

    def __sub__(self, other: Operand) -> "Uncertain":
        return self + -other

    def __radd__(self, other: Floats | float) -> "Uncertain":
        return self + other

    def __rsub__(self, other: Floats | float) -> "Uncertain":
        return -self + other

    def __truediv__(self, other: Operand) -> "Uncertain":
        return self * other**-1.0

    def __rtruediv__(self, other: Floats | float) -> "Uncertain":
        return self**-1.0 * other

    def __rmul__(self, other: Floats | float) -> "Uncertain":
        return self * other

    def exp(self) -> "Uncertain":
        return self.chain(np.exp(self.value), np.exp(self.value))

    def log(self) -> "Uncertain":
        return self.chain(np.log(self.value), 1 / self.value)

    def where(self, keep: Bools, other: "Uncertain") -> "Uncertain":
        """This quantity in the windows to keep, and the other one in the rest."""
        if keep.all():
            return self.using(*other.inputs)
        parts = {
            source: np.where(keep[:, None], self.parts.get(source, 0), other.parts.get(source, 0))
            for source in {**self.parts, **other.parts}
        }
        return Uncertain(np.where(keep, self.value, other.value), parts, self.inputs | other.inputs)

    def using(self, *inputs: Hashable) -> "Uncertain":
        """The same value, marked as computed from these statistics too."""
        return Uncertain(self.value, self.parts, self.inputs.union(inputs))

    def named(self, name: str) -> "Uncertain":
        """The same value, as an intermediate value of this name."""
        return self.using(Intermediate(name, self.value))

    def with_error(self, source: ErrorSource | Draw, error: Floats | float) -> "Uncertain":
        """The same value, with one more standard error."""
        zero, draw = (
            np.zeros(self.value.shape),
            source if isinstance(source, Draw) else Draw(source),
        )
        return self + Uncertain(zero, {draw: (zero + error)[:, None]})


def linearised(value: Floats, inputs: Sequence[Uncertain], slopes: Iterable[Floats]) -> Uncertain:
    """A function of several quantities, from its value and its derivative by each."""
    terms = (each.chain(0 * value, slope) for each, slope in zip(inputs, slopes, strict=True))
    return sum(terms, Uncertain(value))
