"""What an estimator returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from .campaign import Truth
from .errors import VrcError, suggest
from .types import Array, Bools, Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Quantities over frequency, with standard uncertainties, settings and warnings.

    `result["eta_rad_2"]` is a quantity and `result["eta_rad_2_u"]` its standard uncertainty.

    Attributes:
        method: The estimator's name.
        frequency: The centre of each analysis window, in hertz.
        values: Each quantity at those frequencies; NaN where it could not be estimated.
        uncertainties: The standard uncertainty of those that have one.
        band_uncertainties: The standard uncertainty of each one's mean over the band, which
            allows for the overlap of windows.
        settings: The options used, defaults included.
        warnings: What is doubtful, and what to do about it.
        trusted: False where the chamber is too small for the formulas, as below its lowest
            usable frequency. The values there are given all the same.
    """

    method: str
    frequency: Floats
    values: Mapping[str, Array]
    uncertainties: Mapping[str, Floats] = field(default_factory=dict)
    band_uncertainties: Mapping[str, float] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    trusted: Bools = field(default_factory=lambda: np.array(True))

    def __post_init__(self) -> None:
        object.__setattr__(self, "frequency", _frozen(np.atleast_1d(self.frequency)))
        trusted = np.broadcast_to(self.trusted, self.frequency.shape)
        object.__setattr__(self, "trusted", _frozen(trusted.astype(bool)))
        for name in ("values", "uncertainties"):
            curves = getattr(self, name)
            for key, curve in curves.items():
                if np.shape(curve) not in ((), self.frequency.shape):
                    raise VrcError(f"{key} must be a number, or have one value per frequency.")
            whole = {
                k: _frozen(np.broadcast_to(v, self.frequency.shape)) for k, v in curves.items()
            }
            object.__setattr__(self, name, whole)

    def __getitem__(self, name: str) -> Array:
        columns = self.columns()
        if name not in columns:
            raise KeyError(f"{self.method} gives no {name!r}. {suggest(name, columns)}")
        return columns[name]

    def __repr__(self) -> str:
        means = [f"  {name} = {mean_text(self, name)}" for name in self.values]
        warnings = [f"Warning: {message}" for message in self.warnings]
        return "\n".join([f"{self.method}, mean over the band:", *means, *warnings])

    def mean(self, name: str) -> tuple[float, float]:
        """A quantity's mean over the band, and its uncertainty.

        Windows with no value are left out, and so are untrusted ones if any others remain.
        """
        values = self[name][in_mean(self[name], self.trusted)]
        mean = float(values.mean()) if len(values) else np.nan
        return mean, self.band_uncertainties.get(name, np.nan)

    def columns(self) -> Mapping[str, Array]:
        """The table that the command line prints: `frequency_hz`, values with `_u`, `trusted`."""
        table: dict[str, Array] = {"frequency_hz": self.frequency}
        for name, value in self.values.items():
            table[name] = value
            if name in self.uncertainties:
                table[f"{name}_u"] = self.uncertainties[name]
        return MappingProxyType({**table, "trusted": self.trusted.astype(int)})

    def to_pandas(self) -> Any:
        """The table as a DataFrame indexed by frequency. Needs pandas."""
        try:
            import pandas
        except ImportError:
            raise VrcError("to_pandas needs pandas: pip install pandas") from None
        return pandas.DataFrame(dict(self.columns())).set_index("frequency_hz")

    def plot(
        self, path: str | Path | None = None, *, truth: Truth | None = None, force: bool = False
    ) -> "Figure":
        """Draw each quantity with its 95 % band, beside the truth if given; save it to `path`."""
        from vrc.report.plots import plot_result

        return plot_result(self, path, truth, force)


def in_mean(values: Array, trusted: Bools) -> Bools:
    """The windows that a band mean takes."""
    finite = np.isfinite(values)
    return np.asarray(finite & trusted if (finite & trusted).any() else finite)


def mean_text(result: Result, name: str) -> str:
    """A quantity's band mean as text, with its standard uncertainty if it has one."""
    mean, u = result.mean(name)
    return f"{mean:#.4g}".rstrip(".") + (f" ± {u:#.2g}".rstrip(".") if np.isfinite(u) else "")


def _frozen(values: Array) -> Array:
    copy = np.array(values)
    copy.flags.writeable = False
    return copy
