"""Bands, their limits, and values in dB."""

import csv
import io
import json
import math
from pathlib import Path

import numpy as np
import pytest

import vrc
from tests.jobs.conftest import SMALL
from vrc.cli.key_values import read_axis
from vrc.core.bands import Band, Limits, read_bands
from vrc.core.ranges import frequency_range
from vrc.jobs.band_table import Coverage, judge
from vrc.jobs.run import analyse_job
from vrc.studies.targets import as_fraction


def rows(cli, *arguments):
    return list(csv.DictReader(io.StringIO(cli(*arguments, "--format", "csv")[1])))


@pytest.mark.parametrize(
    "edges",
    ["2400:2483.5MHz", "2400MHz:2483.5", "2.4:2.4835 ghz", "2.4e9:2483.5MHz", "2.4GHz:2483500000"],
)
def test_one_unit_holds_for_both_edges(edges):
    assert frequency_range(edges.split(":")) == (2.4e9, 2.4835e9)


def test_one_unit_holds_in_every_range_and_list(campaigns):
    assert campaigns["aut"].select(band=(2400, "2500MHz")).frequency[0] == 2.4e9
    delays = vrc.estimators.two_antenna(campaigns["aut"], feed_delay=["1", "2ns"]).settings
    assert delays["feed_delay"] == (1e-9, 2e-9)
    assert read_axis("chamber.tau=100,200ns")[1] == ["100ns", "200ns"]
    assert read_axis("plan.start+plan.stop=2:3,4GHz:5GHz")[1][0] == ("2GHz", "3GHz")
    assert read_axis("antennas.1.loss=series,attenuator")[1] == ["series", "attenuator"]
    with pytest.raises(vrc.VrcError, match="each edge with its unit"):
        frequency_range(["900", "2.4GHz"])


def test_radio_bands_are_known_as_they_are_written():
    assert {read_bands(name)[0].high for name in ("WiFi 2.4GHz", "wifi2.4", "x=bluetooth")} == {
        2.4835e9
    }
    assert [(b.name, b.low) for b in read_bands("B20")] == [
        ("B20 uplink", 832e6),
        ("B20 downlink", 791e6),
    ]


def test_each_band_has_its_own_true_mean_and_budget():
    """The total efficiency peaks in the wide band, and the narrow one lies on its slope."""
    reflection = [["2.2GHz", 0.8], ["2.4GHz", 0.0], ["2.6GHz", -0.8]]
    campaign = vrc.simulate(SMALL.replace({"antennas.2.reflection": reflection, "plan.angles": 36}))
    job = vrc.Job(sources=["run"], bands=["2.2:2.6GHz", "2500:2510MHz", "wifi-2.4"])
    run = analyse_job(job, [campaign])
    for band in run.bands:
        row, (mean, u) = band.rows[-1], band.result.mean("eta_tot_2")
        true = campaign.truth.at("eta_tot_2", np.linspace(*band.span, 400))
        assert abs(row.mean_db - 10 * np.log10(true.mean())) < 1.5 * row.expanded_u_db
        assert row.expanded_u_db == pytest.approx(2 * 4.343 * u / mean, rel=1e-3)
        assert math.hypot(*band.result.budget("eta_tot_2").values()) == pytest.approx(u)
        assert math.prod(band.result.steps("eta_tot_2").values()) == pytest.approx(mean)
    wide, narrow, _ = (band.rows[-1] for band in run.bands)
    assert abs(wide.worst_db - 10 * np.log10(0.75 * (1 - 0.76**2))) < 1.5 * wide.worst_expanded_u_db
    assert narrow.expanded_u_db > 2 * wide.expanded_u_db
    assert "band-widened" in [notice.code for notice in run.warnings]


def test_a_second_band_is_added_and_changes_nothing(cli, bench):
    both = "--band", "a=2.2:2.35GHz", "--band", "wifi-2.4"
    table = rows(cli, "efficiency", "aut.h5", *both, "--table", "bands")
    assert ",".join(table[0]).startswith(
        "band,low_hz,high_hz,quantity,mean_db,expanded_u_db,worst_db,verdict"
    )
    alone = json.loads(cli("efficiency", "aut.h5", "--band", "2.2:2.35GHz", "--format", "json")[1])
    mean = alone["band"]["eta_tot_2"]["mean"]
    assert float(table[3]["mean_db"]) == pytest.approx(10 * np.log10(mean))
    for command in ("efficiency", "chamber"):
        assert {row["band"] for row in rows(cli, command, "aut.h5", *both)} == {"a", "wifi-2.4"}
    assert "one --band" in cli("twin", "aut.h5", *both, "-o", "twin.toml")[2]


def test_a_band_that_is_covered_in_part_says_so_and_cannot_pass(cli, bench):
    code, out, err = cli(
        "efficiency",
        "aut.h5",
        "--band",
        "lte-41",
        "--limit",
        "-9dB",
        "--table",
        "bands",
        "--exit-code",
    )
    assert (code, "lte-41 (part)" in out, "band-partly-covered" in err) == (4, True, True)
    assert "105 points from 2.496 GHz to 2.6 GHz." in err
    segments = np.r_[np.linspace(1e9, 2e9, 101), np.linspace(3e9, 4e9, 101)]
    assert Coverage.of(Band(low=1.005e9, high=2.005e9), segments).whole
    assert not Coverage.of(Band(low=1.5e9, high=3.5e9), segments).whole


@pytest.mark.parametrize(
    ("limits", "verdict"),
    [
        ({"min_db": -3.4}, "pass"),
        ({"min_db": -3.3}, "undecided"),
        ({"min_db": -2.7}, "undecided"),
        ({"min_db": -2.6}, "fail"),
        ({"min_db": -3.1, "guard_band": 0}, "pass"),
        ({"min_db": "60%", "on": "mean"}, "pass"),
    ],
)
def test_the_verdict_has_a_guard_band(limits, verdict):
    """The worst channel is −3.01 dB with U = 0.35 dB."""
    result = vrc.Result(
        "x", [1e9, 2e9], {"eta_tot_1": [0.5, 0.9]}, {"eta_tot_1": 0.02}, {"eta_tot_1": 0.02}
    )
    assert judge(Band(low=1e9, high=2e9), result, Limits(**limits)).rows[0].verdict == verdict


def test_a_band_with_an_untrusted_part_cannot_pass():
    result = vrc.Result(
        "x", [1e9, 2e9], {"eta_tot_1": 0.9}, {"eta_tot_1": 0.01}, trusted=[False, True]
    )
    assert judge(Band(low=1e9, high=2e9), result, Limits(-3)).rows[0].verdict == "undecided"


def test_a_failed_limit_sets_the_exit_code_only_if_asked(cli, bench):
    command = "efficiency", "aut.h5", "--band", "wifi-2.4", "--limit", "wifi-2.4=95%"
    code, _, err = cli(*command)
    assert (code, "wifi-2.4: fail" in err, "Guard band of U" in err) == (0, True, True)
    assert cli(*command, "--exit-code", "--save-job", "job.toml")[0] == 3
    assert cli("efficiency", "job.toml", "--band", "wifi-2.4", "--exit-code")[0] == 3
    assert "no limit" in cli("efficiency", "aut.h5", "--exit-code")[2]


def test_tables_and_plots_in_db(cli, bench, campaigns):
    linear, db = (rows(cli, "efficiency", "aut.h5", *flag)[0] for flag in ((), ["--db"]))
    eta, u = float(linear["eta_rad_2"]), float(linear["eta_rad_2_u"])
    assert float(db["eta_rad_2_db"]) == pytest.approx(10 * np.log10(eta))
    assert float(db["eta_rad_2_db_u"]) == pytest.approx(4.343 * u / eta, rel=1e-3)
    steps = rows(cli, "efficiency", "aut.h5", "--db", "--table", "steps")
    own = [row for row in steps if row["quantity"] == "eta_rad_2"]
    assert sum(float(row["value_db"]) for row in own) == pytest.approx(
        float(own[-1]["band_mean_db"])
    )
    Path("db.csv").write_text(cli("efficiency", "aut.h5", "--db", "--format", "csv")[1])
    again = rows(cli, "efficiency", "aut.h5", "--method", "q-reference", "--reference", "db.csv")
    assert float(again[0]["eta_rad_2"]) == pytest.approx(eta)
    aut = campaigns["aut"]
    axes = vrc.estimators.two_antenna(aut).plot("db.png", truth=aut.truth, db=True).axes[0]
    assert axes.get_ylabel() == "Radiation efficiency (dB)"
    assert axes.lines[1].get_ydata()[0] == pytest.approx(10 * np.log10(0.9))


def test_a_target_in_db_is_a_share_of_the_efficiency():
    assert as_fraction("0.2dB", SMALL, "eta_rad_2", "band") == pytest.approx(0.75 * 0.04605, 1e-3)
    assert as_fraction("0.02", SMALL, "eta_rad_2", "band") == 0.02
    with pytest.raises(vrc.VrcError, match="for an efficiency"):
        as_fraction("0.2dB", SMALL, "tau_s", "band")
