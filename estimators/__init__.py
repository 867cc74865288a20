"""Estimators: plain functions from campaigns to a `Result`. None of them sees the truth.

All take the keywords of `Options`. Equation numbers are those of W. Krouka's thesis (2021).
"""

from collections.abc import Callable

from vrc.result import Result

from . import anechoic, wheeler
from .cross_sections import absorption_cross_section, scattering_cross_section
from .diagnostics import chamber, delay_profile
from .differential import aut_reflection, differential
from .direct import one_antenna, three_antenna, two_antenna
from .independence import independent_samples
from .loaded import contactless, identical_antennas
from .options import Options
from .rayleigh import rayleigh_test
from .reference import fit_reference, q_reference, substitution
from .uniformity import field_uniformity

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
