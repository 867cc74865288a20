"""The table of a chamber's validation, as virtual probes measure it."""

from itertools import product
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from vrc.core import tables
from vrc.core.errors import VrcError
from vrc.core.notices import collect, note
from vrc.core.output import check_target, whole_file
from vrc.core.types import Array

from .bench import simulate
from .engines.base import ENGINES
from .engines.plane_wave.poses import sides
from .engines.plane_wave.probes import probe_field
from .scenario.scenario import Scenario

CORNERS = np.array(list(product((0.25, 0.75), repeat=3)))
"""The corners of the default working volume, as fractions of the chamber's sides."""

MOST_FREQUENCIES = 1000


def probe_table(
    scenario: str | Path | Scenario,
    output: str | Path | None = None,
    *,
    frequencies: int = 11,
    points: ArrayLike | None = None,
    seed: int | None = None,
    force: bool = False,
) -> dict[str, Array]:
    """Simulate the probe readings that `vrc.estimators.chamber_validation` takes.

    The antenna on port 1 gets 1 W and stays in place. An ideal probe stands at each point for one
    turn of the plan's angles. The antenna on port 2 receives, and moves whenever the probe does.
    The plane-wave engine is used, so the field is diffuse at every frequency.

    Args:
        scenario: A preset's name, a TOML file or a `Scenario`.
        output: A CSV file to write the table to.
        frequencies: How many evenly spaced frequencies of the plan's band are measured.
        points: The probe's coordinates [point, xyz] in metres. Default: the eight corners of a
            central box with half the chamber's sides.
        seed: Replaces the scenario's seed.
        force: Overwrite `output` if it exists.

    Returns:
        The columns `frequency_hz`, `position`, `angle`, `e_x`, `e_y`, `e_z` and `p_forward_w`, and
        `p_received_w` if the scenario has two antennas. The fields are RMS values in V/m.

    Examples:
        >>> table = vrc.sim.probe_table("quick", frequencies=2)
        >>> len(table["e_x"])  # 2 frequencies, 8 positions and 36 angles
        576
    """
    scenario = Scenario.load(scenario)
    if output is not None:
        check_target(Path(output), force)
    if not (isinstance(frequencies, int) and 2 <= frequencies <= MOST_FREQUENCIES):
        raise VrcError(f"`frequencies=...` must be a whole number from 2 to {MOST_FREQUENCIES}.")
    if not ENGINES[scenario.engine].diffuse:
        text = f"Virtual probes use the plane-wave engine in place of {scenario.engine}."
        note("probes-use-plane-waves", text, engine=scenario.engine)
    places = CORNERS * sides(scenario) if points is None else points
    fixed = with_probe_plan(scenario, frequencies, 1)
    field = probe_field(fixed, places, seed=seed)
    with collect():  # the probes have given the same notices
        campaign = simulate(with_probe_plan(scenario, frequencies, field.e.shape[2]), seed=seed)
    assert campaign.truth is not None
    e = (
        abs(field.e).transpose(1, 2, 0, 3)
        * np.sqrt(campaign.truth["eta_tot_1"])[:, None, None, None]
    )
    grids = np.meshgrid(field.frequency, np.arange(e.shape[1]) + 1, field.angles, indexing="ij")
    table = dict(zip(("frequency_hz", "position", "angle"), grids, strict=True))
    table |= {f"e_{axis}": e[..., index] for index, axis in enumerate("xyz")}
    table["p_forward_w"] = np.ones(e.shape[:3])
    if scenario.ports > 1:
        table["p_received_w"] = abs(campaign.s[:, :, 1, 0].T).astype(float) ** 2
    table = {name: column.ravel() for name, column in table.items()}
    if output is not None:
        with whole_file(Path(output), force) as draft:
            draft.write_text(tables.to_csv(table), encoding="utf-8")
    return table


def with_probe_plan(scenario: Scenario, frequencies: int, positions: int) -> Scenario:
    """The scenario on the plane-wave engine, with one turn at each position of antenna 2."""
    moves = scenario.ports > 1
    plan = {"points": frequencies, "positions": positions if moves else 1, "aut_positions": 1}
    loads = list(scenario.plan.loads or scenario.loads)[:1] or None
    changes = {**plan, "move": [2] if moves else None, "loads": loads}
    return scenario.replace(
        {"engine": "plane-wave", "target": None} | {f"plan.{k}": v for k, v in changes.items()}
    )
