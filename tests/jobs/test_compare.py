"""Differences of efficiencies. benchmarks/bands.py measures the coverage of their intervals."""

import csv
import io
import json
import math
from pathlib import Path

import numpy as np
import pytest

import vrc
from tests.jobs.conftest import SMALL
from vrc.estimators import substitution, two_antenna

DB = 10 / np.log(10)


def expanded(*results, **keywords):
    return vrc.compare(*results, **keywords).bands["expanded_u_db"][0]


def relative(result, *labels):
    mean, u = result.mean("eta_rad_2")
    lines = [x for label, x in result.budget("eta_rad_2").items() if label.startswith(labels)]
    return (math.hypot(*lines) if labels else u) / mean


def test_two_curves_by_hand(tmp_path):
    (a := tmp_path / "a.csv").write_text(
        "f (GHz),Efficiency (dB),U (k=2) (dB)\n1,-1,0.3\n3,-1,0.3\n"
    )
    (b := tmp_path / "b.csv").write_text(
        "f (GHz),Efficiency (dB),U (k=2) (dB)\n2,-1.6,0.4\n4,-1.6,0.4\n"
    )
    row = {name: column[0] for name, column in vrc.compare(a, b).bands.items()}
    assert (row["low_hz"], row["high_hz"], row["verdict"]) == (2e9, 3e9, "disagree")
    found = row["difference_db"], row["expanded_u_db"], row["e_n"]
    assert found == pytest.approx((-0.6, 0.5, 1.2), rel=0.02)
    with pytest.raises(vrc.VrcError, match="No frequency in the band wifi-5"):
        vrc.compare(a, b, bands="wifi-5")


def test_one_reference_cancels_and_so_does_its_campaign(campaigns):
    ref, aut = campaigns.values()
    ref2, aut2 = (vrc.simulate(SMALL, seed=seed) for seed in (3, 4))
    known = {"reference": 0.9, "reference_u": 0.05, "late_time": True}
    a, b, c = (substitution(*pair, **known) for pair in ((ref, aut), (ref2, aut2), (ref, aut2)))
    apart = 2 * DB * math.hypot(relative(a), relative(b))
    assert expanded(a, b, separate="reference") == pytest.approx(apart)
    others = math.sqrt(sum(relative(x) ** 2 - relative(x, "reference") ** 2 for x in (a, b)))
    assert expanded(a, b) == pytest.approx(2 * DB * others, rel=1e-3)
    # Half of each result's scatter comes from the campaign of the reference.
    assert expanded(a, c) / expanded(a, c, separate="sweeps") == pytest.approx(0.5**0.5, abs=0.12)
    assert max(vrc.compare(a, a).frequencies["expanded_u_db"]) < 1e-3


def test_a_calibration_cancels_only_if_it_is_known_to_be_one(campaigns):
    lab = {"calibration": {"transmission_tracking_db": 0.5}}
    a, b = (two_antenna(each, lab=lab) for each in (campaigns["aut"], vrc.simulate(SMALL, seed=3)))
    assert expanded(a, b) == pytest.approx(2 * DB * math.hypot(relative(a), relative(b)))
    others = math.sqrt(sum(relative(x) ** 2 - relative(x, "calibration") ** 2 for x in (a, b)))
    assert expanded(a, b, shared="calibration") == pytest.approx(2 * DB * others, rel=1e-3)


def test_jobs_saved_results_and_curves_on_the_command_line(cli, bench):
    bands = "--band", "wifi-2.4", "--band", "low=2.2:2.35GHz"
    command = (
        "efficiency",
        "ref.h5",
        "aut.h5",
        "--method",
        "auto",
        "--reference",
        "cert.csv",
        *bands,
    )
    Path("a.json").write_text(cli(*command, "--format", "json", "--save-job", "a.toml")[1])
    Path("a.csv").write_text(cli(*command, "--format", "csv")[1])
    Path("$x$.csv").write_text("Frequency (GHz),Efficiency\n2,0.75\n3,0.75\n")
    code, out, err = cli(
        "compare", "a.toml", "a.json", "a.csv", "$x$.csv", "--format", "csv", "--plot", "a.png"
    )
    table = list(csv.DictReader(io.StringIO(out)))
    assert (code, [row["band"] for row in table[::3]]) == (0, ["wifi-2.4", "low"])
    assert {row["verdict"] for row in table} == {"agree"}
    assert [float(row["expanded_u_db"]) for row in table[::3]] == pytest.approx([0, 0], abs=1e-3)
    assert "a.csv has no budget" in err
    assert "states no uncertainty" in err
    Path("aut.h5").unlink()  # a saved result needs no sweeps
    assert "frequency_hz" in cli("compare", "a.json", "$x$.csv", "--table", "values")[1]
    old = json.loads(Path("a.json").read_text())["band_results"][0] | {"method": "substitution"}
    Path("old.json").write_text(json.dumps(old))
    assert "old.json has no budget" in cli("compare", "old.json", "$x$.csv")[2]
    assert "holds sweeps" in cli("compare", "a.json", "ref.h5")[2]


@pytest.mark.filterwarnings("ignore::vrc.VrcWarning")
def test_a_table_gives_the_kind_of_efficiency_that_is_compared(tmp_path):
    both, one = tmp_path / "both.csv", tmp_path / "one.csv"
    both.write_text("f (GHz),Radiation efficiency,Total efficiency\n1,1,0.5\n3,1,0.5\n")
    one.write_text("f (GHz),Radiation efficiency\n1,1\n3,1\n")
    assert vrc.compare(both, one).bands["first_db"] == [0]
    assert vrc.compare(both, both, quantity="eta_tot").bands["first_db"] == [pytest.approx(-3.0103)]
    with pytest.raises(vrc.VrcError, match="not a total one"):
        vrc.compare(both, one, quantity="eta_tot")
