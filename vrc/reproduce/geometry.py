"""Tables 2.3 and 2.4 of the thesis, predicted from the chamber's geometry by image sources.

The `esycom` preset takes its unstirred shares from Table 2.3. Here they are removed, and follow
from the walls, the antennas' patterns and an assumed size of the stirrer.
"""

from collections.abc import Iterator

import numpy as np

from vrc.core.types import Floats
from vrc.sim import Scenario, simulate

from .experiment import CampaignFigures, Changes, Experiment, Published
from .pointwise import Averages, power_gains
from .stirring import (
    ENTRIES,
    MOVED_PORTS,
    NO_BODY,
    POWER_GAINS,
    UNMOVED,
    reflection_errors,
    reflection_rows,
)

PLATFORM_RADIUS = 0.7
"""Metres. It is published, as are the 12 steps, and the log-periodic's 3 places at 4 heights."""

# The thesis gives none of the following. Lengths are in metres.
STIRRER_WIDTH, STIRRER_HEIGHT = 0.75, 2.2
STIRRER_AXIS = np.array([0.55, 0.55])
DIRECTIVITY_DBI = 7
PLATFORM_CENTRES = (1.65, 1.45), (1.95, 1.75)
PATCH_HEIGHTS = 1.0, 1.5
LOWEST_HEIGHTS, HEIGHT_STEP = (0.6, 0.9), 0.3
CLEARANCE = 0.4

CROSS_SECTION = STIRRER_WIDTH * STIRRER_HEIGHT * np.sqrt(2) / 2
"""In m². Plates folded at 45° have √2 times the outline's area, and show half of it on average."""

_VARIANTS: dict[str, Changes] = {
    "antennas crossed": {"antennas.1.geometry.polarisation": "horizontal"},
    "stirrer twice as large": {"stirrer.cross_section": 2 * CROSS_SECTION},
    "stirrer half as large": {"stirrer.cross_section": CROSS_SECTION / 2},
}


def trial(changes: Changes, seed: int) -> CampaignFigures:
    """One campaign for each case, with the antennas at places that are drawn from the seed."""
    scenario = set_up(seed).replace(changes)
    cases = {name: {"plan.move": ports} for name, ports in MOVED_PORTS.items()} | _VARIANTS
    figures: dict[str, float] = {}
    for name, case in cases.items():
        campaign = simulate(scenario.replace(case), seed=seed)
        turns = Averages.by_turn(campaign)
        found = dict(zip(ENTRIES, power_gains(turns), strict=True))
        found |= reflection_errors(campaign, turns)
        figures |= {f"{name} {key}": value for key, value in found.items()}
    return CampaignFigures(figures)


def set_up(seed: int) -> Scenario:
    """Section 2.4.2: the patch on a turning platform, and the log-periodic facing the stirrer."""
    preset, random = Scenario.load("esycom"), np.random.default_rng(seed)
    centre = random.uniform(*PLATFORM_CENTRES)
    patch = {
        "pattern": "dipole",
        "place": [centre[0] + PLATFORM_RADIUS, centre[1], random.uniform(*PATCH_HEIGHTS)],
        "platform_centre": centre.tolist(),
        "platform_step": 360 / preset.plan.positions,
    }
    heights = random.uniform(*LOWEST_HEIGHTS) + HEIGHT_STEP * np.arange(4)
    places = []
    for spot in _free_spots(np.array(preset.chamber.size)[:2], centre, random)[:3]:
        x, y = STIRRER_AXIS - spot
        places += [[*spot, z, np.degrees(np.arctan2(y, x)), 0, 0] for z in heights]
    beam = {"pattern": "beam", "directivity_dbi": DIRECTIVITY_DBI, "places": places}
    return preset.replace(
        {
            "engine": "plane-wave",
            "plane_wave.unstirred": "images",
            "stirrer.shares": {},
            "stirrer.cross_section": CROSS_SECTION,
            "antennas.1.geometry": beam,
            "antennas.2.geometry": patch,
        }
    )


def _free_spots(floor: Floats, platform: Floats, random: np.random.Generator) -> Floats:
    """Points [row, xy] of the floor that are clear of the walls, the stirrer and the platform."""
    spots = random.uniform(CLEARANCE, floor - CLEARANCE, (1000, 2))
    from_stirrer = np.linalg.norm(spots - STIRRER_AXIS, axis=1) - STIRRER_WIDTH / 2
    from_platform = np.linalg.norm(spots - platform, axis=1) - PLATFORM_RADIUS
    return np.asarray(spots[np.minimum(from_stirrer, from_platform) > CLEARANCE])


_CAUSES = {
    "P11": "The log-periodic faces the stirrer, so much of its power meets the stirrer at once. "
    "In the model all paths lose power to the stirrer at the same rate, whatever their direction.",
    "P22": "The size of the stirrer and the patch's pattern are assumed.",
    "P21": "The model is a bare box with two parallel antennas, which gives nearly the largest "
    "unstirred power. The thesis does not give the polarisations, and a laboratory has clutter.",
}
_REFLECTIONS = (
    "The antennas' patterns and their Γ are assumed. A bare box also gives the strongest closed "
    "paths, which clutter would weaken."
)
_ASSUMPTION = "The changed assumption is wrong too, or it is not the only wrong one."


def _rows() -> Iterator[Published]:
    for name in ("both", "patch", "log-periodic"):
        for entry, gain in zip(ENTRIES, POWER_GAINS[name], strict=True):
            cause = NO_BODY if (name, entry) in UNMOVED else _CAUSES[entry]
            label = f"Gain in {entry}, {name} moved"
            yield Published(f"{name} {entry}", label, gain, "simulation", cause=cause)
    yield from reflection_rows(_REFLECTIONS)
    for name in _VARIANTS:
        for entry, gain in zip(ENTRIES, POWER_GAINS["both"], strict=True):
            label = f"Gain in {entry}, both moved, {name}"
            yield Published(f"{name} {entry}", label, gain, "check", cause=_ASSUMPTION)


EXPERIMENT = Experiment(
    "geometry",
    "Tables 2.3 and 2.4 from geometry (§2.4)",
    "The `esycom` preset without its unstirred shares, in the plane-wave engine with image "
    "sources and no clutter. Nothing is fitted to the tables, but they were known when the "
    "assumptions were made. The thesis gives the box, Q, the independent angles, a Z-shaped "
    f"stirrer in a corner, the patch at 12 steps on a circle of {PLATFORM_RADIUS:g} m radius, and "
    "the log-periodic facing the stirrer from 3 places at 4 heights. We assume that both antennas "
    "are vertically polarised, that the patch has a dipole's pattern, and that the log-periodic "
    f"is a beam of {DIRECTIVITY_DBI} dBi. We also assume a stirrer {STIRRER_WIDTH:g} m wide and "
    f"{STIRRER_HEIGHT:g} m high, of plates at 45°, whose mean shadow of {CROSS_SECTION:.2f} m² is "
    "its scattering cross-section. Each trial draws new places, so the scatter includes our "
    "ignorance of them. Table 2.3's other three rows, for Q and the mean reflections, are all "
    "within 2 % of 1 and are not compared.",
    trial,
    # The gains need no decay fit, so a coarse grid is enough.
    {"plan.points": 281, "plane_wave.waves": 8192},
    8,
    tuple(_rows()),
    headline=("both P11", "both P22", "both P21"),
    conclusion="Geometry gives gains of the right size, but it does not predict the table. The "
    "excess of each gain over 1 is nearly inversely proportional to the stirrer's cross-section, "
    "which is a guess, and the errors above do not include that. But no size gives all three "
    "gains: the model finds about the same gain in both reflections, while the patch's measured "
    "excess is more than twice the log-periodic's. The published gain in P21 lies between those of "
    "parallel and of crossed antennas. Unlike the diffuse model, image sources leave a large error "
    "in the mean reflections of antennas that move, as the thesis found. It comes from closed "
    "paths between parallel walls, whose length does not depend on the antenna's place.",
)
