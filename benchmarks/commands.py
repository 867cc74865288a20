"""Whole commands as the user runs them, each beside an earlier commit in the same run."""

import base64
import csv
import io
import os
import re
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

import vrc

from .harness import Cost, duration, verdict

COMMIT = "42add4e"
ROOT = Path(__file__).parent.parent

BY_SCIKIT_RF = """
import pathlib, h5py, numpy, skrf
def read(path):
    network = skrf.Network()
    network.read_touchstone(str(path))
    return network.s.astype(numpy.complex64)
with h5py.File("scikit-rf.h5", "w") as file:
    file["s"] = [read(path) for path in sorted(pathlib.Path("sweeps").glob("*.s2p"))]
"""


@dataclass(frozen=True)
class Run:
    """A command's best wall time, and what it printed."""

    seconds: float
    output: str


@dataclass(frozen=True)
class Race:
    """Runs commands in `folder`. `sources` has the source of vrc as "new", and perhaps as "old"."""

    folder: Path
    sources: dict[str, Path]
    repeats: int

    def python(self, *arguments: str, source: Path = ROOT) -> Run:
        # An installation has its bytecode, so it is kept here too, whatever the environment says.
        env = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
        env |= {"PYTHONPATH": str(source), "PYTHONUTF8": "1"}
        command, start = [sys.executable, *arguments], time.perf_counter()
        done = subprocess.run(command, cwd=self.folder, env=env, capture_output=True)
        if done.returncode:
            raise AssertionError(f"{command} failed: {done.stderr.decode(errors='replace')}")
        return Run(time.perf_counter() - start, done.stdout.decode())

    def vrc(self, command: str, repeats: int | None = None, warm_up: str = "") -> dict[str, Run]:
        """Each version in turn, after a run that compiles. `{side}` stands for "new" or "old"."""
        runs: dict[str, list[Run]] = {side: [] for side in self.sources}
        for line in [warm_up or command, *[command] * (repeats or self.repeats)]:
            for side, source in self.sources.items():
                words = line.format(side=side).split()
                runs[side].append(self.python("-m", "vrc", *words, source=source))
        return {side: _best(each[1:]) for side, each in runs.items()}


def _best(runs: Sequence[Run]) -> Run:
    return min(runs, key=lambda each: each.seconds)


def _row(work: str, ours: Run, name: str, baseline: Run, most: float | None, answers: str) -> Cost:
    ratio = ours.seconds / baseline.seconds
    figures = {
        "Time": duration(ours.seconds),
        "Baseline": name,
        "Its time": duration(baseline.seconds),
        "Ratio": f"{ratio:.2f}",
        "Target": verdict(f"at most {most:g}", ratio <= most) if most else "",
        "Answers": answers,
    }
    return Cost(work, figures)


def _beside_old(work: str, runs: dict[str, Run], most: float | None, answers: str) -> Cost:
    row = _row(work, runs["new"], f"commit {COMMIT}", runs.get("old", runs["new"]), most, answers)
    if "old" in runs:
        return row
    reason = "not compared: git or that commit is not available"
    return Cost(work, row.figures | {"Its time": "", "Ratio": "", "Target": "", "Answers": reason})


def _column(text: str, name: str) -> np.ndarray:
    return np.array([float(row[name]) for row in csv.DictReader(io.StringIO(text))])


def _same_efficiency(tables: Sequence[str]) -> str:
    """The estimators have changed since that commit, but by less than their uncertainty."""
    new, *others = (_column(text, "eta_rad_2") for text in tables)
    u = _column(tables[0], "eta_rad_2_u").mean()
    gap = max((abs(new.mean() - each.mean()) for each in others), default=0.0)
    if not gap <= u:
        raise AssertionError(f"The mean efficiencies differ by {gap:.3g}, and u is {u:.3g}.")
    return f"mean efficiencies {100 * gap:.2f} points apart"


def small_analysis(race: Race) -> list[Cost]:
    # The earliest version writes each input, because every later one can read it.
    source = race.sources.get("old", ROOT)
    race.python("-m", "vrc", "simulate", "quick", "-o", "quick.h5", source=source)
    command, count = "efficiency quick.h5 --method two-antenna --format csv", 2 * race.repeats
    imports = [race.python("-c", "import numpy, h5py") for _ in range(count)]
    runs = race.vrc(command, count)
    imports += [race.python("-c", "import numpy, h5py") for _ in range(count)]
    work, same = "`vrc efficiency` on `quick`", _same_efficiency([r.output for r in runs.values()])
    return [
        _row(work, runs["new"], '`python -c "import numpy, h5py"`', _best(imports), 4, ""),
        _beside_old(work, runs, None, same),
    ]


def simulation(race: Race, preset: str) -> list[Cost]:
    runs = race.vrc(f"simulate {preset} -o {{side}}.h5 --force")
    # A seed gives the same sweeps within one release only, and the preset's stirrer has changed.
    campaigns = [vrc.load(race.folder / f"{side}.h5") for side in runs]
    if len({(len(each), len(each.frequency), each.ports) for each in campaigns}) > 1:
        raise AssertionError("The two versions simulated campaigns of different sizes.")
    powers = [sum(np.sum(abs(s[..., 1, 0]) ** 2) for _, s in each.chunks()) for each in campaigns]
    if not (gap := abs(powers[0] / powers[-1] - 1)) < 0.05:
        raise AssertionError(f"The mean powers of S21 differ by {gap:.1%}.")
    same = f"the same size; mean powers {100 * gap:.1f} % apart"
    return [_beside_old(f"`vrc simulate {preset}`", runs, 0.6, same)]


def report(race: Race, preset: str) -> list[Cost]:
    """Of the campaign that `simulation` left."""
    source = "old.h5" if "old" in race.sources else "new.h5"
    runs = race.vrc(f"report {source} -o {{side}}.html --force")
    pages = [(race.folder / f"{side}.html").read_text("utf-8") for side in runs]
    tables = list(map(_first_table, pages))
    return [_beside_old(f"`vrc report` on `{preset}`", runs, 0.6, _same_efficiency(tables))]


def _first_table(page: str) -> str:
    """A report links to its numbers as CSV. That of the first release has them as text."""
    if link := re.search(r'text/csv;base64,([^"]*)', page):
        return base64.b64decode(link[1]).decode()
    return "frequency_hz" + page.split("<pre>frequency_hz")[1].split("<")[0]


def importing(race: Race, files: int, points: int) -> list[Cost]:
    rng = np.random.default_rng(0)
    s = 0.1 * rng.standard_normal((files, points, 2, 4), np.float32).view(np.complex64)
    states = tuple(vrc.State(360 * row / files) for row in range(files))
    campaign = vrc.Campaign(np.linspace(2e9, 3e9, points), states, s, np.ones((2, 2), bool))
    campaign.export(folder := race.folder / "sweeps")
    for path in folder.iterdir():  # a laboratory has no table of states
        if path.suffix != ".s2p":
            path.unlink()
    runs = race.vrc("import sweeps -o {side}-import.h5 --force")
    script = race.python("-c", BY_SCIKIT_RF)
    with h5py.File(race.folder / "scikit-rf.h5") as file:
        answers = [file["s"][:], *(vrc.load(race.folder / f"{side}-import.h5").s for side in runs)]
    if not all(np.array_equal(answer, s) for answer in answers):
        raise AssertionError("The sweeps that were read are not those that were written.")
    work, same = f"`vrc import` of {files} files of {points:,} points", "identical in complex64"
    return [
        _beside_old(work, runs, 0.6, same),
        _row(work, runs["new"], "a scikit-rf script", script, None, same),
    ]


def study(race: Race, trials: int) -> list[Cost]:
    """Twice the trials a second is half the time. Both versions use all cores."""
    command = "study quick --method two-antenna --quantity eta_rad_2 --format csv --trials"
    runs = race.vrc(f"{command} {trials}", 1, warm_up=f"{command} 2")
    rmse = [_column(each.output, "rmse")[0] for each in runs.values()]
    u = np.linalg.norm([_column(each.output, "rmse_u")[0] for each in runs.values()])
    if not rmse[0] <= rmse[-1] + 4 * u:
        raise AssertionError(f"The RMSE rose from {rmse[-1]:.3g} to {rmse[0]:.3g}.")
    same = f"RMSE of {100 * rmse[0]:.2f} points against {100 * rmse[-1]:.2f}"
    return [_beside_old(f"`vrc study quick`, {trials} trials of `two-antenna`", runs, 0.5, same)]


def _unpack(folder: Path) -> dict[str, Path]:
    """The source of the earlier commit as "old", if git can give it."""
    command = ["git", "archive", "--format=zip", COMMIT, "vrc", "sim", "estimators", "hw"]
    try:
        archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return {}
    zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
    for name in ("sim", "estimators", "hw"):  # in place of the links, which Windows may not have
        (folder / "vrc" / name).unlink(missing_ok=True)
        (folder / name).rename(folder / "vrc" / name)
    return {"old": folder}


def run(
    preset: str = "esycom",
    files: int = 288,
    points: int = 10_001,
    trials: int = 400,
    repeats: int = 5,
) -> list[Cost]:
    """Each time is that of a whole process, with its kernels compiled and its output piped."""
    with tempfile.TemporaryDirectory() as name:
        race = Race(Path(name), {"new": ROOT} | _unpack(Path(name, "source")), repeats)
        return [
            *small_analysis(race),
            *simulation(race, preset),
            *importing(race, files, points),
            *report(race, preset),
            *study(race, trials),
        ]
