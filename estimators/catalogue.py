"""The catalogue of analyses, which Python, the command line, the report and studies all read.

It imports no numerical library, so the command line can list it quickly.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

from .options import Option

if TYPE_CHECKING:
    from vrc.core.result import Result


class Panel(NamedTuple):
    """One panel of a plot: the columns that match `pattern`, its axis label, and its unit.

    The pattern's group is the name of a curve. The report's caption gives `quoted` band means.
    """

    pattern: str
    label: str
    unit: float = 1.0
    quoted: bool = False


@dataclass(frozen=True)
class CatalogueEntry:
    """The facts about one analysis. Its inputs are the keywords of its function.

    Attributes:
        place: Its function, as "module.function" within `vrc.estimators`.
        heading: That of its part in a report. An efficiency method has none.
        setup: The campaigns that a study simulates for it: a name in vrc/studies/setups/.
        sources: How many sources it can take.
        sources_text: The same in words, with their order.
        source_per_load: Whether the command line also takes one source for each load.
        reads_tables: Whether its sources are tables, which it reads itself, and not campaigns.
        reference_index: Where in `ports` its reference antenna is, if it has one.
        options: The keywords that only it has, for its docstring and the flags of its command.
        panels: How its columns are drawn. Any other column gets a panel with its own name.
        not_drawn: The columns that another column, a mark or the caption gives already.
    """

    place: str
    heading: str = ""
    setup: str = "as-given"
    sources: tuple[int, ...] = (1,)
    sources_text: str = "one source"
    source_per_load: bool = False
    reads_tables: bool = False
    reference_index: int | None = None
    options: Mapping[str, Option] = field(default_factory=dict)
    panels: tuple[Panel, ...] = ()
    not_drawn: tuple[str, ...] = ()

    @property
    def function_name(self) -> str:
        return self.place.rpartition(".")[2]

    @property
    def function(self) -> "Callable[..., Result]":
        module = import_module(f".{self.place.rpartition('.')[0]}", __package__)
        function: Callable[..., Result] = getattr(module, self.function_name)
        return function


def _number(text: str, metavar: str) -> Option:
    return Option(text, metavar, typed=float)


_TABLE_COLUMNS = Option('What the table\'s columns are, as in "Pin=p_forward:dBm".', "NAMES")
_ECHO_OPTIONS = {
    "gain_dbi": Option(
        "The gain of the measuring antenna towards the target in dBi, without its mismatch: a "
        "number, or a table over frequency.",
        "DBI|FILE",
    ),
    "distance": _number(
        "The distance R to the target in metres. Default: from the delay of the echo, which "
        "includes any line inside the target.",
        "M",
    ),
    "first_angle": _number("The target's angle at `aut_position` 0, in degrees.", "DEG"),
    "target_step": _number("The degrees from one `aut_position` to the next.", "DEG"),
    "window": Option(
        "The bandwidth of one regression, in hertz. Default: the whole band, in parts of about a "
        "quarter of its centre frequency.",
        "HZ",
    ),
    "feed_delay": Option(
        "The one-way delay from the calibration plane to the measuring antenna, in seconds.", "S"
    ),
}

CATALOGUE = {
    "substitution": CatalogueEntry(
        "efficiency.reference.substitution",
        setup="reference-first",
        sources=(2,),
        sources_text="two sources: with the reference, then with the antenna under test",
        reference_index=1,
    ),
    "q-reference": CatalogueEntry("efficiency.reference.q_reference", reference_index=0),
    "one-antenna": CatalogueEntry("efficiency.cabled.one_antenna"),
    "two-antenna": CatalogueEntry(
        "efficiency.cabled.two_antenna",
        panels=(
            Panel(r"eta_rad_(.*)_db", "Radiation efficiency (dB)"),
            Panel(r"eta_tot_(.*)_db", "Total efficiency (dB)"),
            Panel(r"eta_rad_(.*)", "Radiation efficiency"),
            Panel(r"eta_tot_(.*)", "Total efficiency"),
        ),
    ),
    "three-antenna": CatalogueEntry(
        "efficiency.cabled.three_antenna",
        setup="three-ports",
        sources=(1, 3),
        sources_text="one source of three ports, or three sources: antennas 1 and 2, 1 and 3, "
        "2 and 3",
    ),
    "identical-antennas": CatalogueEntry(
        "efficiency.identical.identical_antennas",
        setup="empty-first",
        sources=(2,),
        sources_text="two sources: the empty chamber, then with the unconnected antennas",
    ),
    "contactless": CatalogueEntry(
        "efficiency.added_loss.contactless", setup="two-loads", source_per_load=True
    ),
    "multi-load": CatalogueEntry(
        "efficiency.multi_load.multi_load", setup="four-loads", source_per_load=True
    ),
    "differential": CatalogueEntry(
        "efficiency.differential.differential", setup="two-loads", source_per_load=True
    ),
    "chamber": CatalogueEntry(
        "diagnostics.chamber.chamber",
        "All figures of the chamber",
        panels=(
            Panel(r"tau_s()", "Decay time τ (ns)", 1e-9),
            Panel(r"(q|q_frequency)", "Quality factor"),
            Panel(r"backscatter()", "Backscatter"),
            Panel(r"k_factor()", "K-factor"),
            Panel(r"n_eff()", "Independent samples"),
            Panel(r"coherence_bandwidth_hz()", "Coherence bandwidth (MHz)", 1e6),
            Panel(r"tau_over_t_h()", "τ / Heisenberg time"),
            Panel(r"modes()", "Number of modes"),
            Panel(r"unstirred_share_(.*)", "Unstirred share"),
            Panel(r"gamma_(.*)", "Reflection Γ"),
        ),
    ),
    "aut-reflection": CatalogueEntry(
        "efficiency.aut_match.aut_reflection", "Reflection of the AUT", "three-loads"
    ),
    "absorption": CatalogueEntry(
        "diagnostics.cross_sections.absorption_cross_section",
        "Absorption cross-section",
        "no-absorber-first",
        (2,),
        "two sources: the empty chamber, then with the absorbers",
        panels=(Panel(r"absorption_m2()", "Absorption cross-section (m²)", quoted=True),),
    ),
    "scattering": CatalogueEntry(
        "diagnostics.cross_sections.scattering_cross_section",
        "Scattering cross-section",
        panels=(Panel(r"scattering_m2()", "Scattering cross-section (m²)", quoted=True),),
    ),
    "rayleigh": CatalogueEntry("diagnostics.rayleigh.rayleigh_test", "Rayleigh test"),
    "samples": CatalogueEntry(
        "diagnostics.independence.independent_samples",
        "Independent samples",
        "stirrer",
        panels=(
            Panel(r"n_stirrer_(.*)", "Independent angles"),
            Panel(r"n_position_(.*)", "Independent positions"),
            Panel(r"n_frequency_(.*)", "Independent frequencies"),
        ),
    ),
    "uniformity": CatalogueEntry(
        "applications.validation.chamber_validation",
        "Chamber validation",
        "probes",
        (1, 2),
        "one table for the empty chamber, and perhaps one for the loaded chamber",
        reads_tables=True,
        options={
            "test_field": _number("The field in V/m to give the power for. Default: 100.", "V/M"),
            "low_limit_db": _number(
                "The limit in dB up to 100 MHz, from which it falls linearly to 3 dB at 400 MHz. "
                "Without it there is no verdict below 400 MHz.",
                "DB",
            ),
            "columns": _TABLE_COLUMNS,
        },
        panels=(
            Panel(r"sigma_(x|y|z|db)(?:_db)?", "Spread of the field (dB)"),
            Panel(r"e_normalised()", "Field for 1 W (V/m)"),
            Panel(r"(avf|insertion_loss)", "Received / forward power"),
            Panel(r"clf()", "Loading factor"),
            Panel(r"test_power_w()", "Power for the test field (W)"),
        ),
        not_drawn=("limit_db", "passes", "passes_from_hz", "all_pass", "cvf"),
    ),
    "radiated-power": CatalogueEntry(
        "applications.radiated_power.radiated_power",
        "Radiated power",
        "device-first",
        options={
            "measuring_efficiency": Option(
                "The radiation efficiency η_M of the measuring antenna, in the same forms as that "
                "of the reference. It cancels in the radiated power.",
                "NUMBER|FILE",
            ),
            "cable_loss_db": Option(
                "The loss in dB from the measuring antenna to the receiver: a number, or a table "
                "over frequency.",
                "DB|FILE",
            ),
            "signal_bandwidth": Option(
                "The bandwidth of the device's signal, in hertz. A wide signal fades less, so its "
                "power is more certain. Default: 0.",
                "HZ",
            ),
            "threshold": _number(
                "The field's correlation at the edges of the coherence bandwidth. Default: 0.5.",
                "NUMBER",
            ),
            "wanted_bandwidth": Option(
                "A coherence bandwidth in hertz, for which the absorber is given.", "HZ"
            ),
            "table_columns": _TABLE_COLUMNS,
        },
        panels=(
            Panel(r"transfer_db()", "Transfer function (dB)", quoted=True),
            Panel(r"placement_spread_db()", "Spread over placements (dB)"),
            Panel(r"coherence_full_width_hz()", "Coherence bandwidth (MHz)", 1e6, quoted=True),
            Panel(r"added_absorber_m2()", "Absorber to add (m²)"),
            Panel(r"trp_dbm()", "Total radiated power (dBm)", quoted=True),
        ),
        not_drawn=("transfer_function", "trp_w"),
    ),
    "diversity": CatalogueEntry(
        "applications.diversity.diversity",
        "Diversity",
        "branches",
        options={
            "transmitters": Option("The N_t ports that transmit. Default: the first port.", "1,2"),
            "snr_db": _number(
                "The signal-to-noise ratio at an ideal antenna, in dB. Default: 10.", "DB"
            ),
        },
        panels=(
            Panel(r"correlation_(.*)", "Correlation |ρ|", quoted=True),
            Panel(r"envelope_correlation_(.*)", "Envelope correlation"),
            Panel(r"apparent_gain_(.*)_db", "Apparent diversity gain (dB)"),
            Panel(r"effective_gain_(.*)_db", "Effective diversity gain (dB)", quoted=True),
            Panel(r"capacity()", "Capacity (bit/s/Hz)", quoted=True),
        ),
    ),
    "radar": CatalogueEntry(
        "applications.radar.radar_cross_section",
        "Radar cross-section",
        "no-target-first",
        (2,),
        "two sources: without the target, then with it",
        options=_ECHO_OPTIONS,
        panels=(
            Panel(r"rcs_dbsm()", "Radar cross-section (dBsm)", quoted=True),
            Panel(r"distance_m()", "Distance from the delay (m)", quoted=True),
            Panel(r"echo_to_diffuse_db()", "Echo / diffuse field (dB)"),
        ),
        not_drawn=("rcs_m2", "distance_m"),
    ),
    "backscatter-gain": CatalogueEntry(
        "applications.radar.backscatter_gain",
        "Gain from the echo",
        "aut-as-target",
        source_per_load=True,
        options=_ECHO_OPTIONS,
        panels=(Panel(r"gain_aut_dbi()", "Gain of the AUT (dBi)", quoted=True),),
        not_drawn=("distance_m",),
    ),
}
"""Each analysis by its name on the command line."""

EFFICIENCY_METHODS = tuple(name for name, entry in CATALOGUE.items() if not entry.heading)

AUTO = "auto"
"""In place of a method's name: the rule in by_name.py chooses one from the data."""
