"""What image sources give, and how they compare with full-wave solutions of the same boxes.

`python -m benchmarks.images` fills the tables and the picture of docs/background/plane-wave.md.
It first solves the rooms of benchmarks/rooms, unless they are in the full-wave cache.
"""

import argparse
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.signal.windows import hann

import vrc
from vrc.core.types import Complexes, Floats
from vrc.physics import C0, heisenberg_time
from vrc.report.plots import new_figure, save_figure, top_legend
from vrc.sim import Scenario
from vrc.sim.engines.plane_wave.engine import PlaneWaveEngine
from vrc.sim.engines.plane_wave.poses import axes
from vrc.sim.model import Model

from .pages import DOCS, fill, table

PAGE = "background/plane-wave.md"
PICTURE = DOCS / "images" / "image-sources.png"
ROOMS = sorted((Path(__file__).parent / "rooms").glob("room-*.toml"))

SHARE, PLACEMENTS = 0.15, 40
ESYCOM = {"size": [2.95, 2.75, 2.35], "tau": 600e-9}
BOXES: dict[str, tuple[dict[str, Any], float | None]] = {
    "1 m³, τ = 118 ns": ({"size": [0.73, 0.96, 1.46], "tau": 118e-9}, None),
    "19 m³, τ = 600 ns": (ESYCOM, None),
    "19 m³, τ = 20 µs": ({**ESYCOM, "tau": 20e-6}, None),
    "19 m³, τ = 600 ns, `clutter` = 90 ns": (ESYCOM, 90e-9),
    "19 m³, τ = 600 ns, `clutter` = 10 ns": (ESYCOM, 10e-9),
}

MATCHED_FROM = 0.65
"""The rooms' dipoles are matched from this share of the highest frequency."""
SEEDS = 4
KINDS = ("Parallel", "Crossed", "Reflection")


def ratios() -> str:
    """The unstirred power between short dipoles, over that of a diffuse field."""
    dipole = {"pattern": "short-dipole"}
    geometries = dipole, dipole, {**dipole, "polarisation": "horizontal"}
    rows = []
    for name, (chamber, clutter) in BOXES.items():
        scenario = Scenario.from_dict(
            {
                "engine": "plane-wave",
                "plan": {"start": 9e9, "stop": 9.1e9, "points": 3, "positions": PLACEMENTS},
                "chamber": chamber,
                "stirrer": {"unstirred_share": SHARE},
                "plane_wave": {"unstirred": "images", "clutter": clutter},
                "antennas": [{"efficiency": 1, "geometry": each} for each in geometries],
            }
        )
        images = PlaneWaveEngine(Model(scenario, scenario.make_plan().frequency), 0).images
        assert images is not None
        parallel, crossed, reflection = (
            images.unstirred_power(i, 0).mean() / SHARE for i in (1, 2, 0)
        )
        figures = parallel, crossed, parallel / crossed, reflection
        rows.append([name, *(f"{figure:.2f}" for figure in figures)])
    rows.append(["Theory, for many reflections", "2.40", "0.30", "8.00", f"{2.4 * 1.5**3 / 2:.2f}"])
    return table(["Box", "Parallel", "Crossed", "Their ratio", "Reflection"], rows)


def speed() -> str:
    """The processor time of one `esycom` turn."""
    turn = Scenario.load("esycom").replace({"engine": "plane-wave", "plan.positions": 1})
    vrc.simulate(turn.replace({"plan.angles": 2}))
    seconds = {}
    for unstirred in ("diffuse", "images"):
        start = time.process_time()
        vrc.simulate(turn.replace({"plane_wave.unstirred": unstirred}))
        seconds[unstirred] = time.process_time() - start
    return (
        f"One `esycom` turn of {turn.plan.angles} angles and {turn.plan.points:,} points takes "
        f"{seconds['images']:.2f} s of processor time with images, and\n"
        f"{seconds['diffuse']:.2f} s without."
    )


@dataclass(frozen=True, eq=False)
class Comparison:
    """One room in three models.

    Attributes:
        sweeps: By model, the chamber's response [seed, angle, frequency, i, j] over √(τ/t_H).
        entries: By kind, the indices of its entries, as two arrays.
    """

    name: str
    frequency: Floats
    tau: float
    tau_scatter: float
    sweeps: Mapping[str, Complexes]
    entries: Mapping[str, tuple[Any, ...]]

    @classmethod
    def of(cls, path: Path, angles: int | None) -> "Comparison":
        room = Scenario.load(path)
        room = room.replace({"plan.angles": angles or room.plan.angles})
        solved = vrc.simulate(room)
        truth, ports = solved.truth, range(1, room.ports + 1)
        assert truth is not None and solved.volume is not None
        band = solved.frequency >= MATCHED_FROM * room.plan.stop
        f, tau, tau_scatter = (
            solved.frequency[band],
            truth["tau_s"][band],
            truth["tau_scatter_s"][band],
        )
        gamma = np.transpose([truth[f"gamma_{port}"][band] for port in ports])
        through = np.sqrt(np.transpose([truth[f"eta_tot_{port}"][band] for port in ports]))
        bare = solved.s[:, band] - gamma[..., None] * np.eye(room.ports)
        sweeps = {"Full-wave": bare[None] / (through[:, None] * through[..., None])}
        fast = _with_images(room, f, tau, tau_scatter)
        for name, changes in {"Images": {}, "Diffuse": {"plane_wave.clutter": 0}}.items():
            runs = [vrc.simulate(fast.replace(changes), seed=seed).s for seed in range(SEEDS)]
            sweeps[name] = np.array(runs)
        level = np.sqrt(tau / heisenberg_time(f, solved.volume))[:, None, None]
        wires = np.array([axes(np.array(a.geometry.orientation))[:, 2] for a in room.antennas])
        parallel, below = abs(wires @ wires.T) > 0.5, np.tri(room.ports, k=-1, dtype=bool)
        masks = parallel & below, ~parallel & below, np.eye(room.ports)
        return cls(
            f"{path.stem}, {solved.volume:.2f} m³",
            f,
            float(tau.mean()),
            float(tau_scatter.mean()),
            {name: s / level for name, s in sweeps.items()},
            {kind: np.nonzero(mask) for kind, mask in zip(KINDS, masks, strict=True)},
        )

    def rows(self) -> Iterator[list[str]]:
        for kind, (i, j) in self.entries.items():
            s = [each[..., i, j] for each in self.sweeps.values()]
            total = [f"{np.mean(abs(each) ** 2):.2f}" for each in s]
            unstirred = [f"{_unstirred(each).mean():.2f}" for each in s]
            solved, *fast = (each.mean(axis=1) for each in s)
            alike = [f"{_correlation(solved, each):.2f}" for each in fast]
            yield [
                self.name,
                f"{kind} ({len(i)})",
                *(", ".join(x) for x in (total, unstirred, alike)),
            ]

    def profile(self, model: str, kind: str) -> tuple[Floats, Floats]:
        """The delays, and the power delay profile over e^{−t/τ}/τ."""
        (i, j), points = self.entries[kind], len(self.frequency)
        window, step = hann(points), self.frequency[1] - self.frequency[0]
        response = np.fft.ifft(self.sweeps[model][..., i, j] * window[:, None], 2 * points, axis=2)
        power = np.mean(abs(response) ** 2, axis=(0, 1, 3))
        delay = np.arange(2 * points) / (2 * points * step)
        density = power * (2 * points) ** 2 * step / (window**2).sum()
        return delay, density * self.tau * np.exp(delay / self.tau)


def _with_images(room: Scenario, f: Floats, tau: Floats, tau_scatter: Floats) -> Scenario:
    """The same box, places and orientations, with the τ and τ_s of the solved room's truth."""
    poses = [a.geometry.model_dump(include={"place", "orientation"}) for a in room.antennas]
    return Scenario.from_dict(
        {
            "engine": "plane-wave",
            "plan": {"start": f[0], "stop": f[-1], "points": len(f), "angles": room.plan.angles},
            "chamber": {"size": room.chamber.size, "tau": (f, tau)},
            "stirrer": {"cross_section": (f, room.volume / (C0 * tau_scatter))},
            "analyser": {"noise": False},
            "plane_wave": {"unstirred": "images"},
            "antennas": [{"efficiency": 1, "geometry": {"pattern": "dipole", **p}} for p in poses],
        }
    )


def _unstirred(s: Complexes) -> Floats:
    """The product of sweeps a quarter to half a turn apart. Unlike |⟨S⟩|², it has no floor."""
    angles = s.shape[1]
    lags = range(angles // 4, angles // 2 + 1)
    return np.asarray(np.mean([(s * np.roll(s, lag, axis=1).conj()).real for lag in lags], axis=0))


def _correlation(a: Complexes, b: Complexes) -> float:
    """|ρ| over frequency between responses [seed, frequency, entry], in the mean over entries."""
    size = np.linalg.norm(a, axis=1) * np.linalg.norm(b, axis=1)
    return float(np.mean(abs((a * b.conj()).sum(axis=1)) / size))


def draw(rooms: list[Comparison]) -> Figure:
    """The early delay profiles: a row for each room, and a column for each kind of entry."""
    figure, panels = new_figure(len(rooms), len(KINDS))
    cases = ((room, kind) for room in rooms for kind in KINDS)
    for panel, (room, kind) in zip(panels, cases, strict=True):
        for model, style in zip(room.sweeps, ("-", "-", "--"), strict=True):
            delay, profile = room.profile(model, kind)
            early = delay < 2 * room.tau
            panel.plot(1e9 * delay[early], profile[early], style, label=model, linewidth=1.2)
        panel.set(xlabel="Delay (ns)", ylabel="Power over exp(−t/τ)/τ", ylim=(0, None))
        panel.set_title(f"{room.name}: {kind.lower()}", loc="left", pad=20, fontsize="medium")
    top_legend(panels[0], len(rooms[0].sweeps))
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.images", description=__doc__)
    parser.add_argument("rooms", nargs="*", type=Path, default=ROOMS, help="scenario files")
    parser.add_argument("--angles", type=int, help="fewer angles than the rooms' plans have")
    arguments = parser.parse_args()
    rooms = [Comparison.of(path, arguments.angles) for path in arguments.rooms]
    head = ["Room", "Entries", "Total power", "Unstirred power", "Correlation with full-wave"]
    inputs = "\n".join(
        f"- {room.name}: {room.frequency[0] / 1e9:.1f} to {room.frequency[-1] / 1e9:.1f} GHz, "
        f"{room.sweeps['Images'].shape[1]} angles, τ = {1e9 * room.tau:.1f} ns and "
        f"τ_s = {1e9 * room.tau_scatter:.1f} ns."
        for room in rooms
    )
    compared = table(head, (row for room in rooms for row in room.rows()))
    texts = {"ratios": ratios(), "speed": speed(), "full-wave": f"{inputs}\n\n{compared}"}
    for name, text in texts.items():
        print(text, end="\n\n")
        fill(PAGE, name, text)
    save_figure(draw(rooms), PICTURE, force=True)


if __name__ == "__main__":
    main()
