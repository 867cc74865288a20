"""The one table of methods. It imports no numerical library, so the command line can list it."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from vrc.core.result import Result

StudySetup = Literal[
    "as-given", "reference-first", "three-ports", "two-loads", "three-loads", "four-loads",
    "empty-first", "no-absorber-first", "probes", "device-first", "branches", "no-target-first",
    "aut-as-target", "stirrer",
]  # fmt: skip


@dataclass(frozen=True)
class MethodEntry:
    """The facts about one method. Its other inputs are the keywords of its function.

    Attributes:
        place: Its function, as "module.function" within `vrc.estimators`.
        setup: The campaigns that a study simulates for it (see vrc/studies/setups.py).
        sources: How many campaigns it can take.
        sources_text: The same in words, with their order.
        source_per_load: Whether the command line also takes one source for each load.
        reference_index: Where in `ports` its reference antenna is, if it has one.
        gives_efficiency: Whether it is a method of `vrc efficiency`, or only of `vrc study`.
    """

    place: str
    setup: StudySetup = "as-given"
    sources: tuple[int, ...] = (1,)
    sources_text: str = "one source"
    source_per_load: bool = False
    reference_index: int | None = None
    gives_efficiency: bool = True

    @property
    def function(self) -> "Callable[..., Result]":
        module, _, name = self.place.rpartition(".")
        function: Callable[..., Result] = getattr(import_module(f".{module}", __package__), name)
        return function


TABLE = {
    "substitution": MethodEntry(
        "efficiency.reference.substitution",
        "reference-first",
        (2,),
        "two sources: with the reference, then with the antenna under test",
        reference_index=1,
    ),
    "q-reference": MethodEntry("efficiency.reference.q_reference", reference_index=0),
    "one-antenna": MethodEntry("efficiency.cabled.one_antenna"),
    "two-antenna": MethodEntry("efficiency.cabled.two_antenna"),
    "three-antenna": MethodEntry(
        "efficiency.cabled.three_antenna",
        "three-ports",
        (1, 3),
        "one source of three ports, or three sources: antennas 1 and 2, 1 and 3, 2 and 3",
    ),
    "identical-antennas": MethodEntry(
        "efficiency.identical.identical_antennas",
        "empty-first",
        (2,),
        "two sources: the empty chamber, then with the unconnected antennas",
    ),
    "contactless": MethodEntry(
        "efficiency.added_loss.contactless", "two-loads", source_per_load=True
    ),
    "multi-load": MethodEntry(
        "efficiency.multi_load.multi_load", "four-loads", source_per_load=True
    ),
    "differential": MethodEntry(
        "efficiency.differential.differential", "two-loads", source_per_load=True
    ),
    "chamber": MethodEntry("diagnostics.chamber.chamber", gives_efficiency=False),
    "aut-reflection": MethodEntry(
        "efficiency.aut_match.aut_reflection", "three-loads", gives_efficiency=False
    ),
    "absorption": MethodEntry(
        "diagnostics.cross_sections.absorption_cross_section",
        "no-absorber-first",
        (2,),
        "two sources: the empty chamber, then with the absorbers",
        gives_efficiency=False,
    ),
    "scattering": MethodEntry(
        "diagnostics.cross_sections.scattering_cross_section", gives_efficiency=False
    ),
    "samples": MethodEntry(
        "diagnostics.independence.independent_samples", "stirrer", gives_efficiency=False
    ),
    "uniformity": MethodEntry(
        "applications.validation.chamber_validation", "probes", gives_efficiency=False
    ),
    "radiated-power": MethodEntry(
        "applications.radiated_power.radiated_power", "device-first", gives_efficiency=False
    ),
    "diversity": MethodEntry(
        "applications.diversity.diversity", "branches", gives_efficiency=False
    ),
    "radar": MethodEntry(
        "applications.radar.radar_cross_section",
        "no-target-first",
        (2,),
        "two sources: without the target, then with it",
        gives_efficiency=False,
    ),
    "backscatter-gain": MethodEntry(
        "applications.radar.backscatter_gain", "aut-as-target", gives_efficiency=False
    ),
}

EFFICIENCY_METHODS = tuple(name for name, entry in TABLE.items() if entry.gives_efficiency)
