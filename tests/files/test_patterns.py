"""Far fields as solvers export them, from the file to the simulated sweep."""

import numpy as np
import pytest

import vrc
from tests.files import pattern_writers as write
from tests.sim.engines.plane_wave.chambers import BASE, engine_of
from vrc import State, VrcError
from vrc.core.notices import collect
from vrc.files.patterns import reader
from vrc.sim import Scenario
from vrc.sim.engines.plane_wave.patterns import Patterns
from vrc.sim.scenario.geometry import Geometry
from vrc.sim.scenario.pattern import far_field

DIRECTIONS = np.random.default_rng(0).normal(size=(300, 3))
DIRECTIONS /= np.linalg.norm(DIRECTIONS, axis=1, keepdims=True)


def cst(**settings):
    return lambda: {f: write.cst_text(n, **settings) for n, f in enumerate(("1.9GHz", "2.2GHz"))}


FORMS = {
    "ffs": (write.ffs, True),
    "ffd": (write.ffd, False),
    "ffd twice round": (lambda: write.ffd(theta=(-180, 180)), False),
    "ffe": (write.ffe, True),
    "ffe of directivity": (lambda: write.ffe(kind="Directivity"), True),
    "nec": (write.nec, True),
    "hfss": (write.hfss_csv, True),
    "hfss traces": (write.hfss_traces, False),
    "measured": (write.measured, True),
    "cst": (cst(), True),
    "cst linear": (cst(linear=True), True),
    "cst realised": (cst(total="Grlz"), False),
    **{
        f"cst {pair}": (cst(pair=pair, total="Dir."), False)
        for pair in ("Horiz/Verti", "Cross/Copol", "Copol/Cross", "Left/Right", "Right/Left")
    },
}


@pytest.fixture
def saved(tmp_path):
    def save(text, name="pattern.txt"):
        if isinstance(text, dict):
            return {key: save(each, key) for key, each in text.items()}
        (tmp_path / name).write_text(text, "utf-8")
        return str(tmp_path / name)

    return save


def error_of(found, true):
    """The r.m.s. difference of two fields, apart from one complex factor."""
    return np.sqrt(
        1 - abs(np.vdot(found, true)) ** 2 / (abs(found) ** 2).sum() / (abs(true) ** 2).sum()
    )


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_field_and_only_a_radiation_efficiency(form, saved):
    text, has_efficiency = FORMS[form]
    geometry = Geometry.from_dict({"pattern": saved(text())})
    table = far_field(geometry.pattern)
    assert table.frequency.tolist() == list(write.FREQUENCIES)
    for f, values in zip(table.frequency, table.values, strict=True):
        true = np.stack(write.field(*np.meshgrid(table.theta, table.phi, indexing="ij"), f), -1)
        assert error_of(values.copy().view(complex), true) < 1e-4
    if has_efficiency:
        assert table.efficiency == pytest.approx(write.EFFICIENCIES, abs=1e-6)
    else:
        assert table.efficiency is None


@pytest.mark.parametrize(
    ("keys", "ahead", "up"),
    [
        ({}, (1, 0, 0), (0, 0, 1)),
        ({"boresight": "z"}, (0, 0, 1), (1, 0, 0)),
        ({"boresight": "-y", "upright": "-x"}, (0, -1, 0), (-1, 0, 0)),
    ],
)
def test_the_boresight_turns_the_vector_field_also_between_frequencies(keys, ahead, up, saved):
    patterns = Patterns(Geometry.from_dict({"pattern": saved(write.ffs()), **keys}))
    frame = np.array([ahead, np.cross(up, ahead), up])
    for f in (1.9e9, 2.05e9, 2.2e9):
        found = patterns.at(f).vector(DIRECTIONS, np.eye(3))
        assert error_of(found, write.vector(DIRECTIONS @ frame, f) @ frame.T) < 0.015


def test_a_table_of_gains_is_polarised_along_the_upright():
    rows = [[t, 0, -t / 10] for t in range(0, 181, 10)]
    pattern = Patterns(Geometry.from_dict({"pattern": rows, "boresight": "z"})).at(0)
    ahead, behind = abs(pattern.vector(np.array([[1.0, 0, 0], [-1, 0, 0]]), np.eye(3)))
    assert ahead / behind[2] == pytest.approx([0, 0, 10**0.9], abs=1e-5)


def test_the_sweep_follows_the_pattern_over_frequency_and_keeps_its_power():
    """A dipole along z becomes one along y, so between the nodes they would give half the power."""
    t, p = np.radians(np.mgrid[0:181:10, 0:360:10].reshape(2, -1))
    zero = 0 * t
    fields = [np.sin(t), zero, zero, zero], [np.cos(t) * np.sin(p), zero, np.cos(p), zero]
    alone = [np.column_stack([np.degrees(t), np.degrees(p), *field]) for field in fields]
    both = np.vstack([np.insert(alone[0], 0, 2e9, axis=1), np.insert(alone[1], 0, 2.1e9, axis=1)])
    box = {"plane_wave.unstirred": "images", "stirrer.unstirred_share": 0.02}
    changes = [{**box, "antennas.1.geometry.pattern": rows.tolist()} for rows in (both, *alone)]
    states = [State(angle, (0, 0)) for angle in range(0, 360, 5)]
    changing, low, high = (engine_of(each).bare(states) for each in changes)
    assert np.allclose(changing[..., 0], low[..., 0], atol=1e-5)
    assert np.allclose(changing[..., -1], high[..., -1], atol=1e-5)
    middle = [np.mean(abs(s[..., 150:250]) ** 2, axis=(0, 2)) for s in (changing, low, high)]
    assert 2 * middle[0] / (middle[1] + middle[2]) == pytest.approx([1, 1, 1], abs=0.15)
    probes = [
        vrc.sim.probe_field(BASE.replace(c), [1, 1, 1], [2.1e9, 2e9], angles=[0]) for c in changes
    ]
    assert np.allclose(probes[0].e[0], [probes[2].e[0, 0], probes[1].e[0, 1]], atol=1e-3)


@pytest.mark.parametrize("engine", ["plane-wave", "hill"])
def test_the_files_efficiency_is_the_truth_unless_the_scenario_has_one(engine, saved, tmp_path):
    geometry = {"pattern": saved(write.ffs(30)), "boresight": "z"}
    antennas = [{"geometry": geometry}, {"geometry": geometry, "efficiency": 0.5}]
    scenario = BASE.replace({"engine": engine, "antennas": antennas, "plan.angles": 2})
    with collect():
        campaign = vrc.simulate(scenario)
    assert campaign.truth["eta_rad_1"][[0, -1]] == pytest.approx([0.6 + 0.2 / 3, 0.6 + 0.4 / 3])
    assert campaign.truth["eta_rad_2"] == pytest.approx(0.5)
    (tmp_path / "kept.toml").write_text(campaign.provenance["scenario"], "utf-8")
    assert Scenario.load(tmp_path / "kept.toml") == scenario


def test_a_large_file_is_thinned_out_as_far_as_a_limit(saved, monkeypatch):
    path = saved(write.ffd(3))
    monkeypatch.setattr(reader, "MAX_ROWS", 4000)
    with collect() as notes:
        table = far_field(Geometry.from_dict({"pattern": path}).pattern)
    assert [n.code for n in notes] == ["pattern-thinned"]
    assert table.theta.tolist() == list(range(0, 181, 6))
    monkeypatch.setattr(reader, "MAX_ROWS", 3000)
    with pytest.raises(VrcError, match="Export fewer frequencies"):
        Geometry.from_dict({"pattern": path})


@pytest.mark.parametrize("form", [write.ffs, write.ffd, write.ffe, write.nec, write.hfss_csv])
@pytest.mark.parametrize("share", [0.03, 0.45, 0.77, 0.95])
def test_a_file_that_is_cut_off_is_refused(form, share, saved):
    text = form(30)
    with pytest.raises(VrcError):
        Geometry.from_dict({"pattern": saved(text[: int(share * len(text))])})


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        (write.ffd(30, phi=(0, 0)), {}, "whole sphere"),
        (write.ffd(30, theta=(0, 90)), {}, "whole sphere"),
        (write.ffd(90, theta=(-180, 180), phi=(0, 90)), {}, "whole sphere"),
        (write.ffd(30), {}, "efficiency: .* holds no radiation efficiency"),
        (write.ffd(30) + "1 2 3 4\n", {}, "line 188: there are more rows"),
        (write.ffs(30).replace("\n0.4 ", "\n0.3 "), {}, "gives 1.0667, which cannot be"),
        (write.ffs(30).replace("\n0.4 ", "\n-1 "), {}, "holds no radiation efficiency"),
        (write.ffs(30).replace("2.200000e+09", "2.05e9"), {}, "covers 1.9 GHz to 2.05 GHz"),
        ({"9GHz": write.cst_text(0, step=30)}, {}, "for 9 GHz only"),
        ({"2GHz": write.ffs(30)}, {}, "several frequencies"),
        (write.nec(30) * 2, {}, "several patterns at 1.9 GHz"),
        (write.ffe(30, "RCS"), {}, "radar cross-section"),
        (write.hfss_csv(30).replace("im(rETheta)", "x"), {}, "only a part of its field"),
        (write.measured(30).replace("Vertical phase", "x"), {}, "has no phase"),
        (write.ffs(30), {"boresight": "z", "upright": "-z"}, "different axes"),
        (write.ffs(30), {"polarisation": "left"}, "holds its own polarisation"),
    ],
    ids=range(16),
)
def test_what_cannot_be_used_is_named(text, keys, cause, saved):
    antenna = {"geometry": {"pattern": saved(text), **keys}}
    with pytest.raises(VrcError, match=cause):
        engine_of({"antennas.1": antenna})
