"""`vrc check --write-lab` against the emulator, whose laboratory has known errors."""

import time
import tomllib
from pathlib import Path

import pytest

import vrc
from tests.hw.rig import serving
from vrc import Lab, hw
from vrc.hw.bench_check.lab_trial import STILL_SWEEPS

TRUE = {
    "cables": {"flex_db": [0.02, 0.005], "flex_degrees_per_ghz": [0.2, 1.0]},
    "drift": {"gain_db": [0.05, 0.015], "phase_degrees_per_ghz": [0.1, 0.4], "temperature_k": 0.6},
    "switch": {"repeatability_db": 0.08},
    "stirrer": {"repeatability_degrees": 0.12},
    "analyser": {"trace_noise_db": [0.004, 0.002]},
}
SCENARIO = vrc.sim.Scenario.load("quick").replace(
    {
        "plan": {"start": "2.2GHz", "stop": "2.3GHz", "points": 251, "angles": 4, "positions": 3},
        "auts": {"efficiency": 0.8, "reflection": 0.4},
        "loads": {"open": 0.95, "short": -0.95, "match": 0.02},
        "lab": TRUE,
    }
)
SECONDS = SCENARIO.analyser.sweep_interval


class Operated(vrc.Bench):
    """The virtual chamber, with an operator who fits shorts when asked. A sweep takes its time."""

    def __init__(self, scenario, seed=0):
        short = {"efficiency": 1e-3, "reflection": -0.999}
        self.benches = [
            vrc.sim.VirtualBench(each, seed)
            for each in (scenario, scenario.replace({"antennas": [short] * scenario.ports}))
        ]
        self.shorted, self.now, self.asked = False, 0.0, []

    def confirm(self, text):
        self.asked.append(text)
        self.shorted = "put a short" in text or (self.shorted and "antennas again" not in text)
        return True

    def prepare(self, plan):
        return [bench.prepare(plan) for bench in self.benches][0]  # noqa: RUF015

    def move(self, state):
        self.benches[self.shorted].move(state)

    def sweep(self):
        self.now += SECONDS
        return self.benches[self.shorted].sweep()


def measured(folder, monkeypatch, scenario=SCENARIO, seed=0, operator=True):
    chamber, plan = Operated(scenario, seed), scenario.make_plan()
    monkeypatch.setattr(time, "perf_counter", lambda: chamber.now)
    with serving(folder, plan, chamber) as (_, path):
        bench = hw.InstrumentBench.load(path, loads=scenario.load_reflections(plan.frequency))
        confirm = chamber.confirm if operator is True else operator
        found = hw.check(
            bench, plan, confirm=confirm, drift_time=0, write_lab=folder / "lab.toml", force=True
        )
    assert not chamber.shorted
    return found, (folder / "lab.toml").read_text("utf-8"), chamber.asked


def true_figures():
    for table, keys in TRUE.items():
        for key, value in keys.items():
            each = enumerate(value, 1) if isinstance(value, list) else [(0, value)]
            yield from ((f"{table}.{key}", port, true) for port, true in each)


def test_each_figure_comes_back_within_its_statistical_error(tmp_path, monkeypatch):
    found, text, asked = measured(tmp_path, monkeypatch)
    written = tomllib.loads(text)
    for key, port, true in true_figures():
        name, (table, short) = f"{key}_{port}" if port else key, key.split(".")
        value, u = found.figures[name], found.figures[f"{name}_u"]
        # The stated u is a share of the value, so it is scaled to the truth.
        assert abs(value - true) < 3.5 * true * u / value < 0.8 * true, name
        in_file = written[table][short]
        assert (in_file[port - 1] if port else in_file) == pytest.approx(value, rel=0.01)
    assert text.count("# measured: ±") == 8
    assert f"watched for {(STILL_SWEEPS - 1) * SECONDS:.0f} s" in text
    assert "directivity_db = -46.0  # NOT MEASURED" in text
    assert "stirrer.repeatability_degrees" in Lab.load(tmp_path / "lab.toml").description
    assert "4 deg and back, 16 times" in asked[0]
    assert len(asked) == 3


def test_a_steady_drift_is_scaled_as_one_and_absent_errors_stay_small(tmp_path, monkeypatch):
    changes = {"lab": {}, "analyser.drift_db_per_hour": 0.2, "plan.move": [1]}
    found, text, asked = measured(tmp_path, monkeypatch, SCENARIO.replace(changes))
    assert found.figures["drift.gain_db_2"] == pytest.approx(0.1, rel=0.1)  # one way
    for key, port, true in true_figures():
        if "gain" not in key:
            assert found.figures[f"{key}_{port}" if port else key] < true / 3, key
    assert "an upper limit" in text
    assert sum("Move the cable of port 2 " in each for each in asked) == 5


def test_antennas_are_not_taken_for_shorts(tmp_path, monkeypatch):
    mismatched = SCENARIO.replace({"antennas.1.reflection": 0.8, "antennas.2.reflection": 0.8})
    found, text, _ = measured(tmp_path, monkeypatch, mismatched, operator=bool)
    assert "cables.flex_db_1" not in found.figures
    assert "flex_db = 0.01  # NOT MEASURED: port 1 did not show a short" in text


def test_the_file_goes_from_the_check_through_the_bench_to_the_campaign(tmp_path, cli, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("plan.toml").write_text(SCENARIO.to_toml(), encoding="utf-8")
    Path("sub").mkdir()
    chamber = vrc.sim.VirtualBench(SCENARIO)
    with serving(Path("sub"), SCENARIO.make_plan(), chamber) as (_, path):
        check = ["check", "--bench", path, "--yes", "--drift-time=0", "--write-lab=sub/lab.toml"]
        code, out, err = cli(*check)
        assert (code, "stirrer.repeatability_degrees_u" in out) == (0, True), err
        text = Path("sub/lab.toml").read_text("utf-8")
        assert "NOT MEASURED: it needs a scenario" in text
        assert "NOT MEASURED: it needs an operator" in text
        assert "--force" in cli(*check, "-o", "other.s2p")[2]
        path.write_text(f'lab = "lab.toml"\n{path.read_text("utf-8")}', encoding="utf-8")
        code, _, err = cli("measure", "plan.toml", "--bench", path, "-o", "run.h5", "--method=none")
    assert code == 0, err
    assert vrc.load("run.h5").lab == Lab.load("sub/lab.toml") != SCENARIO.lab
    Path("sub/lab.toml").unlink()
    with pytest.raises(vrc.VrcError, match=r"bench.toml: lab: 'lab.toml' is neither a file"):
        hw.InstrumentBench.load(path)
