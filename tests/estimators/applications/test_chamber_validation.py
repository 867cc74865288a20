import numpy as np
import pytest

import vrc
from vrc import VrcError
from vrc.core.tables import to_csv
from vrc.estimators import chamber_validation, field_uniformity
from vrc.estimators.applications.validation import verdicts


def readings(frequency=(1e9, 2e9, 3e9), angles=12, positions=8, seed=0):
    rng = np.random.default_rng(seed)
    grids = np.meshgrid(frequency, np.arange(positions) + 1, np.arange(angles), indexing="ij")
    names = "frequency_hz", "position", "angle"
    table = {name: grid.ravel() for name, grid in zip(names, grids, strict=True)}
    table |= {f"e_{axis}": 30 * rng.rayleigh(size=grids[0].size) for axis in "xyz"}
    table["p_forward_w"] = rng.uniform(1, 3, grids[0].size)
    return table | {"p_received_w": 0.02 * rng.exponential(size=grids[0].size)}


def rows(table, keep):
    return {name: column[keep] for name, column in table.items()}


def saved(table, path):
    path.write_text(to_csv(table), encoding="utf-8")
    return path


def notice(result, code):
    (found,) = [each for each in result.warnings if each.code == code]
    return found


def test_the_figures_equal_those_published_by_mpylab():
    e = np.array([[39.5509, 30.3932, 26.5724], [35.0255, 21.1710, 9.1107]])
    table = readings([1e9], 1, 2) | dict(zip(("e_x", "e_y", "e_z"), 2 * e.T, strict=True))
    result = chamber_validation(table | {"p_forward_w": np.full(2, 4.0)})
    names = "sigma_x_db", "sigma_y_db", "sigma_z_db", "sigma_db", "e_normalised"
    expected = 0.7151, 1.9586, 4.5683, 2.9347, 26.9706
    assert [result[name][0] for name in names] == pytest.approx(expected, abs=1e-4)
    assert result["test_power_w"] == pytest.approx(13.75, abs=0.005)
    assert "2 positions, where 8 are needed" in notice(result, "probe-position-missing")


def test_the_powers_and_the_loading_factor_equal_the_hand_calculation():
    table = readings()
    forward, received = (table[k].reshape(3, 8, 12) for k in ("p_forward_w", "p_received_w"))
    loaded = rows(table, table["position"] == 1)
    loaded = {k: loaded[k] for k in ("frequency_hz", "p_forward_w", "p_received_w")}
    result = chamber_validation(table, loaded, test_field=30)
    turns = received.mean(axis=2) / forward.mean(axis=2)
    assert result["avf"] == pytest.approx(turns.mean(axis=1))
    assert result["insertion_loss"] == pytest.approx((received.max(2) / forward.mean(2)).mean(1))
    assert result["clf"] == pytest.approx(turns[:, 0] / turns.mean(axis=1))
    assert result["cvf_u"] == pytest.approx(turns[:, 0] / np.sqrt(12))
    assert result["test_power_w"] == pytest.approx(
        (30 / result["e_normalised"]) ** 2 / result["clf"]
    )
    e = np.stack([table[f"e_{axis}"].reshape(3, 8, 12) for axis in "xyz"], -1).transpose(2, 0, 1, 3)
    of_array = field_uniformity(e, result.frequency, forward.transpose(2, 0, 1))
    assert result["sigma_db"] == pytest.approx(of_array["sigma_db"])


def test_a_shuffled_file_in_other_units_with_uneven_angles_gives_the_same(tmp_path):
    table = readings()
    table = rows(table, (table["frequency_hz"] < 2e9) | (table["angle"] < 7))
    t = rows(table, np.random.default_rng(1).permutation(len(table["angle"])))
    file = {"Freq (MHz)": t["frequency_hz"] / 1e6, "Pos": [f"corner {p}" for p in t["position"]]}
    file |= {"Step": t["angle"], **{f"E{a} (V/m)": t[f"e_{a}"] for a in "xyz"}}
    file |= {
        "Pfwd (dBm)": 30 + 10 * np.log10(t["p_forward_w"]),
        "Prec (mW)": 1e3 * t["p_received_w"],
    }
    path = tmp_path / "probes.csv"
    path.write_text(to_csv(file).replace(",", ";").replace(".", ","), encoding="utf-16")
    clean, read = chamber_validation(table), chamber_validation(path)
    for name, column in clean.columns().items():
        assert read[name] == pytest.approx(column, nan_ok=True), name
    assert read.warnings == clean.warnings


def test_three_frequencies_in_an_octave_may_exceed_the_limit_by_one_decibel():
    f = np.array([400, 500, 600, 700, 799, 800, 1600, 1700]) * 1e6
    assert verdicts(f, np.array([0.5, 0.5, 0.5, -1, -1, 0.5, 1, -1])).tolist() == [1] * 8
    assert verdicts(f, np.array([0.5, 0.5, 0.5, -1, 0.5, -1, 1.1, 0])).tolist() == [
        0,
        1,
        1,
        1,
        1,
        1,
        0,
        1,
    ]


def test_the_chamber_passes_from_above_the_last_failure():
    table = readings([100e6, 250e6, 500e6, 600e6, 700e6], angles=60)
    table["e_x"][(table["frequency_hz"] == 500e6) & (table["position"] == 2)] *= 4
    result = chamber_validation(table)
    assert result["passes"] == pytest.approx([np.nan, np.nan, 0, 1, 1], nan_ok=True)
    assert (result["passes_from_hz"][0], result["all_pass"][0]) == (600e6, 0)
    assert [each.code for each in result.warnings] == [
        "field-not-uniform",
        "no-low-frequency-limit",
    ]
    assert chamber_validation(table, low_limit_db=4)["limit_db"].tolist() == [4, 3.5, 3, 3, 3]


def test_a_missing_position_is_named_but_three_are_enough_at_high_frequencies(tmp_path):
    table = readings([1e9, 2e9, 3e9, 10e9], angles=40)
    f, position = table["frequency_hz"], table["position"]
    keep = ~((f == 2e9) & (position == 5)) & ((f < 10e9) | (position <= 3))
    result = chamber_validation(saved(rows(table, keep), tmp_path / "t.csv"))
    assert "line 322 (2 GHz): probe position 5 is missing" in notice(
        result, "probe-position-missing"
    )
    assert result["passes"] == pytest.approx([1, np.nan, 1, 1], nan_ok=True)
    assert result["passes_from_hz"][0] == 3e9


@pytest.mark.parametrize(
    ("column", "where", "value", "code", "trusted"),
    [
        ("e_y", [100], 0, "zero-reading", True),
        ("e_y", [100], 9.9e37, "saturated-reading", False),
        ("e_z", [100, 101, 150], 200, "saturated-reading", False),
        ("p_received_w", [100, 101, 150], 1, "saturated-reading", False),
    ],
)
def test_a_zero_or_saturated_reading_is_named(tmp_path, column, where, value, code, trusted):
    table = readings()
    table[column][where] = value
    result = chamber_validation(saved(table, tmp_path / "t.csv"))
    assert f"t.csv, line 102: {column}" in notice(result, code)
    assert result.trusted.tolist() == [True, trusted, True]
    assert np.isfinite(result["passes"][1]) == trusted


def test_rounded_readings_do_not_pass_for_saturated_and_a_short_turn_is_named():
    table = readings(np.arange(1, 31) * 1e9)
    table["e_x"] = np.ceil(table["e_x"])
    result = chamber_validation(rows(table, np.arange(len(table["e_x"])) != 14))
    assert result.trusted.all()
    assert "row 13: at 1 GHz, position 2 has 11 angles" in notice(result, "probe-angles-missing")


def test_bad_tables_are_refused_with_their_row(tmp_path):
    table = readings()
    changed = lambda name, value: table | {name: np.where(np.arange(288) == 7, value, table[name])}  # noqa: E731
    cases = {
        "line 9: p_forward_w must be above zero": [
            saved(changed("p_forward_w", 0), tmp_path / "a.csv")
        ],
        "row 8: this row has the same .* as row 3": [changed("angle", 2)],
        "row 8: e_x is -3": [changed("e_x", -3)],
        r"loaded, row 97 \(2.1 GHz\): readings does not": [table, readings([1e9, 2.1e9, 3e9])],
        r"readings, row 193 \(3 GHz\): loaded does not": [table, readings([1e9, 2e9])],
        "has no column position": [{"frequency_hz": [1e9]}],
        "give a file": [3],
    }
    for message, arguments in cases.items():
        with pytest.raises(VrcError, match=message):
            chamber_validation(*arguments)


def test_virtual_probes_follow_the_law_of_the_largest_rayleigh_value():
    changes = {"plan.angles": 12, "stirrer.independent_angles": 60, "stirrer.unstirred_share": 0}
    scenario = vrc.sim.Scenario.load("quick").replace(changes | {"plane_wave.waves": 4096})
    found = vrc.study(scenario, "uniformity", trials=3, workers=1)
    # The scatter of one value, over the root of their number in 3 trials of 11 frequencies.
    for name, error in {
        "e_normalised": 0.2 / 28,
        "avf": 0.29 / 16,
        "insertion_loss": 0.4 / 16,
    }.items():
        assert abs(found.row(name).bias) < 4 * error * found.row(name).truth, name
    assert abs(found.row("sigma_db").bias) < 4 * 0.22 / np.sqrt(33)
    assert found.row("passes").bias > -0.1


def test_the_uncertainties_are_the_scatter_between_frequencies():
    result = chamber_validation(readings(np.arange(1, 201) * 1e9))
    for name in ("sigma_x_db", "sigma_db", "e_normalised", "avf", "test_power_w"):
        # Student's factor for 8 positions is 1.18, and 200 values give a scatter within 5 %.
        assert 0.85 < result[f"{name}_u"].mean() / result[name].std() < 1.35, name
