"""Estimators: plain functions from campaigns to a `Result`. None of them sees the truth.

Most take the keywords of `Options`. `METHODS` maps the name of each efficiency method on the
command line to its function. Equation numbers are those of W. Krouka's thesis (2021).
"""

from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING, Any

from .catalogue import CATALOGUE, EFFICIENCY_METHODS

if TYPE_CHECKING:
    from vrc.core.result import Result

    from . import anechoic, wheeler
    from .applications.diversity import diversity
    from .applications.radar import backscatter_gain, radar_cross_section
    from .applications.radiated_power import radiated_power
    from .applications.validation import chamber_validation
    from .by_name import auto
    from .diagnostics.chamber import chamber, delay_profile
    from .diagnostics.cross_sections import absorption_cross_section, scattering_cross_section
    from .diagnostics.independence import independent_samples
    from .diagnostics.rayleigh import rayleigh_test
    from .diagnostics.uniformity import field_uniformity
    from .efficiency.added_loss import contactless
    from .efficiency.aut_match import aut_reflection
    from .efficiency.cabled import one_antenna, three_antenna, two_antenna
    from .efficiency.differential import differential
    from .efficiency.identical import identical_antennas
    from .efficiency.multi_load import multi_load
    from .efficiency.reference import fit_reference, q_reference, substitution
    from .options import Options

__all__ = [
    "METHODS",
    "Options",
    "absorption_cross_section",
    "anechoic",
    "aut_reflection",
    "auto",
    "backscatter_gain",
    "chamber",
    "chamber_validation",
    "contactless",
    "delay_profile",
    "differential",
    "diversity",
    "field_uniformity",
    "fit_reference",
    "identical_antennas",
    "independent_samples",
    "multi_load",
    "one_antenna",
    "q_reference",
    "radar_cross_section",
    "radiated_power",
    "rayleigh_test",
    "scattering_cross_section",
    "substitution",
    "three_antenna",
    "two_antenna",
    "wheeler",
]

METHODS: "dict[str, Callable[..., Result]]"
"""The efficiency methods, by their names on the command line."""

# Names are imported on first use, so that the command line's help loads no numerical library.
_PLACES = (
    *(entry.place for entry in CATALOGUE.values()),
    "options.Options",
    "by_name.auto",
    "diagnostics.chamber.delay_profile",
    "diagnostics.uniformity.field_uniformity",
    "efficiency.reference.fit_reference",
)
_HOMES = {name: module for module, _, name in (place.rpartition(".") for place in _PLACES)}


def __getattr__(name: str) -> Any:
    if name not in __all__ and name not in _HOMES:
        raise AttributeError(f"module 'vrc.estimators' has no attribute {name!r}")
    if name == "METHODS":
        globals()[name] = {method: CATALOGUE[method].function for method in EFFICIENCY_METHODS}
    elif name in _HOMES:
        globals()[name] = getattr(import_module(f".{_HOMES[name]}", __name__), name)
    else:
        import_module(f".{name}", __name__)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*__all__, *_HOMES})
