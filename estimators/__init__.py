"""Estimators: plain functions from campaigns to a `Result`. None of them sees the truth.

All take the keywords of `Options`. Equation numbers are those of W. Krouka's thesis (2021).
"""

from collections.abc import Callable

from vrc.core.result import Result

from . import anechoic, wheeler
from .diagnostics.chamber import chamber, delay_profile
from .diagnostics.cross_sections import absorption_cross_section, scattering_cross_section
from .diagnostics.independence import independent_samples
from .diagnostics.rayleigh import rayleigh_test
from .diagnostics.uniformity import field_uniformity
from .efficiency.added_loss import contactless, identical_antennas
from .efficiency.cabled import one_antenna, three_antenna, two_antenna
from .efficiency.differential import aut_reflection, differential
from .efficiency.reference import fit_reference, q_reference, substitution
from .options import Options

__all__ = [
    "METHODS",
    "Options",
    "absorption_cross_section",
    "anechoic",
    "aut_reflection",
    "chamber",
    "contactless",
    "delay_profile",
    "differential",
    "field_uniformity",
    "fit_reference",
    "identical_antennas",
    "independent_samples",
    "one_antenna",
    "q_reference",
    "rayleigh_test",
    "scattering_cross_section",
    "substitution",
    "three_antenna",
    "two_antenna",
    "wheeler",
]

METHODS: dict[str, Callable[..., Result]] = {
    "substitution": substitution,
    "q-reference": q_reference,
    "one-antenna": one_antenna,
    "two-antenna": two_antenna,
    "three-antenna": three_antenna,
    "identical-antennas": identical_antennas,
    "contactless": contactless,
    "differential": differential,
}
"""The efficiency methods, by their names on the command line."""
