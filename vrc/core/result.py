"""What an estimator returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from . import units
from .campaign import Truth
from .decibels import columns_in_db, is_efficiency, to_db
from .errors import VrcError, suggest
from .notices import Notice, as_notice, check_codes, labelled
from .record import Budget, ErrorSource, Record
from .types import Array, Bools, Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COVERAGE_FACTOR = 1.96
"""±1.96 u holds the truth 95 % of the time, if the error is Gaussian and u is right."""

_AS_GIVEN = ErrorSource("as given", "B")


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Quantities over frequency, with standard uncertainties, settings and warnings.

    `result["eta_rad_2"]` is a quantity, here the radiation efficiency of the antenna on port 2,
    and `result["eta_rad_2_u"]` is its standard uncertainty. Efficiencies are fractions, and other
    quantities are in SI units. A result cannot be changed. Jupyter shows it as a table.

    Attributes:
        method: The name of the estimator.
        frequency: The centre of each analysis window, in hertz.
        values: Each quantity at those frequencies. It is NaN where it could not be estimated.
        uncertainties: The standard uncertainty of each quantity that has one.
        band_uncertainties: The standard uncertainty of each quantity's mean over the band. It
            takes the overlap of the windows into account.
        settings: The options that were used, including the defaults.
        warnings: What is doubtful, and what to do about it. Each is a `Notice`, with a `code` and
            `values`. A plain text that you give here gets the code "other".
        trusted: False where the chamber is too small for the formulas, for example below its
            lowest usable frequency. It is also False for saturated or missing readings, and for an
            echo that is too weak. The values there are still given.
        record: How the result was made. Read it with `steps`, `budget` and `intermediates`.

    Examples:
        >>> result = vrc.estimators.two_antenna(vrc.simulate("quick"))
        >>> result["eta_rad_2"].shape == result.frequency.shape
        True
        >>> vrc.Result("mine", [2e9, 3e9], {"eta_rad_1": [0.81, 0.83]}, warnings=["A test."])
        mine, mean over the band:
          eta_rad_1 = 0.8200
        Warning: A test. [other]
    """

    method: str
    frequency: Floats
    values: Mapping[str, Array]
    uncertainties: Mapping[str, Floats] = field(default_factory=dict)
    band_uncertainties: Mapping[str, float] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[Notice, ...] = ()
    trusted: Bools = field(default_factory=lambda: np.array(True))
    record: Record = field(default_factory=Record)

    def __post_init__(self) -> None:
        object.__setattr__(self, "frequency", _frozen(np.atleast_1d(self.frequency)))
        messages = [self.warnings] if isinstance(self.warnings, str) else self.warnings
        object.__setattr__(self, "warnings", tuple(map(as_notice, messages)))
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
        warnings = map(labelled, self.warnings)
        return "\n".join([f"{self.method}, mean over the band:", *means, *warnings])

    def _repr_html_(self) -> str:
        from vrc.report.notebook import result_html

        return result_html(self)

    def ignore(self, *codes: str) -> "Result":
        """The same result without the warnings that have these codes.

        Args:
            *codes: Warning codes. A code that vrc does not know gives a `VrcWarning`.

        Returns:
            A new result. Its values and `trusted` are unchanged.

        Examples:
            >>> one_turn = vrc.simulate("quick").select(positions=1)
            >>> result = vrc.estimators.two_antenna(one_turn)
            >>> [notice.code for notice in result.warnings]
            ['fixed-antennas']
            >>> result.ignore("fixed-antennas").warnings
            ()
        """
        present = {notice.code for notice in self.warnings}
        check_codes(code for code in codes if code not in present)
        return replace(self, warnings=tuple(n for n in self.warnings if n.code not in codes))

    def mean(self, name: str) -> tuple[float, float]:
        """The mean of a quantity over the band, with its standard uncertainty.

        Windows without a value are left out. Untrusted windows are also left out, unless no
        trusted window has a value.

        Args:
            name: A quantity, such as "eta_rad_2".

        Returns:
            The mean and its standard uncertainty, in the unit of the quantity. Each is NaN if it
                is not known.

        Examples:
            >>> result = vrc.estimators.two_antenna(vrc.simulate("quick"))
            >>> eta, u = result.mean("eta_rad_2")
            >>> abs(eta - 0.75) < 3 * u  # the preset's true efficiency is 0.75
            True
        """
        values = self[name][in_mean(self[name], self.trusted)]
        mean = float(values.mean()) if len(values) else np.nan
        return mean, self.band_uncertainties.get(name, np.nan)

    def steps(self, name: str) -> Mapping[str, float]:
        """How a quantity's band mean was made: the published formula, and then each correction.

        The first value is the band mean of the formula alone, as `corrections=False` gives it.
        Each further value is the factor by which one more correction changed the band mean. The
        product of all is the band mean. A correction that changed nothing is not listed.

        Args:
            name: A quantity, such as "eta_rad_2".

        Returns:
            The values by name, in order. A result that kept no steps has only "as given".

        Examples:
            >>> result = vrc.estimators.two_antenna(vrc.simulate("quick"))
            >>> list(result.steps("eta_rad_2"))[:2]
            ['published formula', 'finite sample']
        """
        return dict(self.record.steps.get(name) or {"as given": self.mean(name)[0]})

    def budget(self, name: str) -> Mapping[str, float]:
        """The uncertainty budget of a quantity's band mean.

        Args:
            name: A quantity, such as "eta_rad_2".

        Returns:
            The standard uncertainty from each source of error, by its label, with the largest
                first. Their root sum of squares is the uncertainty that `mean` gives.

        Examples:
            >>> result = vrc.estimators.two_antenna(vrc.simulate("quick"), volume_u=0.2)
            >>> round(result.budget("eta_rad_2")["volume"], 4)  # η goes as √V: 1 % of 0.75
            0.0075
        """
        return {source.label: u for source, u in budget_of(self, name).items()}

    def intermediates(self) -> Mapping[str, Array]:
        """The values that went into the formula, in each window, so that it can be redone by hand.

        These are the decay time `tau_s`, the Heisenberg time `t_h_s`, the fitted range of delays,
        the powers without the mismatch, and the mismatches. The same name with `corrected_` before
        it is the value after all corrections. Brackets name one of several campaigns.

        Returns:
            Arrays by name, with one value for each of `frequency`.

        Examples:
            >>> result = vrc.estimators.one_antenna(vrc.simulate("quick"))
            >>> x = result.intermediates()
            >>> eta = np.sqrt(x["stirred_power_22"] * x["t_h_s"] / (2 * x["tau_s"]))
            >>> bool(np.isclose(eta.mean(), result.steps("eta_rad_2")["published formula"]))
            True
        """
        return {name: _frozen(values) for name, values in self.record.intermediates.items()}

    def columns(self, db: bool = False) -> Mapping[str, Array]:
        """The table that the command line prints.

        Args:
            db: Give each efficiency in dB, as `eta_rad_2_db` with `eta_rad_2_db_u`.

        Returns:
            Arrays by name: `frequency_hz`, each quantity followed by its standard uncertainty
                (the name ends in `_u`), and `trusted` as 1 or 0.

        Examples:
            >>> list(vrc.Result("mine", [2e9], {"tau_s": 2e-7}, {"tau_s": 4e-9}).columns())
            ['frequency_hz', 'tau_s', 'tau_s_u', 'trusted']
        """
        table: dict[str, Array] = {"frequency_hz": self.frequency}
        for name, value in self.values.items():
            table[name] = value
            if name in self.uncertainties:
                table[f"{name}_u"] = self.uncertainties[name]
        table = columns_in_db(table) if db else table
        return MappingProxyType({**table, "trusted": self.trusted.astype(int)})

    def to_pandas(self) -> Any:
        """The table of `columns` for pandas, which must be installed.

        Returns:
            A `DataFrame` whose index is the frequency in hertz.

        Examples:
            >>> vrc.Result("mine", [2e9, 3e9], {"q": [2500, 3800]}).to_pandas()["q"].tolist()
            [2500, 3800]
        """
        try:
            import pandas
        except ImportError:
            raise VrcError("to_pandas needs pandas. Install it with: pip install pandas") from None
        return pandas.DataFrame(dict(self.columns())).set_index("frequency_hz")

    def plot(
        self,
        path: str | Path | None = None,
        *,
        truth: Truth | None = None,
        force: bool = False,
        db: bool = False,
    ) -> "Figure":
        """Draw each quantity against frequency, with its 95 % interval.

        Args:
            path: A .png, .svg or .pdf file to save the figure in. Without it, pyplot can show it.
            truth: The `truth` of a simulated campaign, which is drawn as dashed lines.
            force: Overwrite the file if it exists.
            db: Draw the efficiencies in dB.

        Returns:
            The Matplotlib figure.

        Examples:
            >>> campaign = vrc.simulate("quick")
            >>> figure = vrc.estimators.two_antenna(campaign).plot(truth=campaign.truth)
            >>> figure.axes[0].get_ylabel()
            'Radiation efficiency'
        """
        from vrc.report.results import plot_result

        if not db:
            return plot_result(self, path, truth, force)
        table = dict(self.columns(db))
        values = {k: table[k] for k in columns_in_db(self.values)}
        errors = {k: table[f"{k}_u"] for k in values if f"{k}_u" in table}
        truth = truth and Truth(truth.frequency, columns_in_db(truth))
        return plot_result(replace(self, values=values, uncertainties=errors), path, truth, force)


def in_mean(values: Array, trusted: Bools) -> Bools:
    """Which windows count in a band mean: the trusted ones with a value, if there are any."""
    finite = np.isfinite(values)
    return np.asarray(finite & trusted if (finite & trusted).any() else finite)


def budget_of(result: Result, name: str) -> Budget:
    """The lines of a budget, largest first. An uncertainty without a record is one line."""
    _, u = result.mean(name)
    lines = result.record.budgets.get(name) or ({} if np.isnan(u) else {_AS_GIVEN: u})
    return dict(sorted(lines.items(), key=lambda line: -line[1]))


def mean_text(result: Result, name: str, db: bool = False) -> str:
    """A quantity's band mean as text, with its standard uncertainty if it has one."""
    if db and is_efficiency(name):
        return f"{units.with_uncertainty(*to_db(*result.mean(name)))} dB"
    (mean, u), unit = result.mean(name), units.of_column(name)
    prefix, scale = units.prefix(mean) if unit else ("", 1.0)
    return f"{units.with_uncertainty(mean / scale, u / scale)} {prefix}{unit}".rstrip()


def _frozen(values: Array) -> Array:
    copy = np.array(values)
    copy.flags.writeable = False
    return copy
