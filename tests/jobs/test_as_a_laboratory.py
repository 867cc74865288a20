"""What goes wrong where jobs meet accidents, tables of readings and plain curves."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import vrc
from vrc.core.notices import collect


def spoilt(campaign, name, change):
    s = np.array(campaign.s[:])
    change(s)
    replace(campaign, sweeps=s).save(name)


def clip(s):
    t = s[..., 1, 0]
    s[..., 1, 0] = s[..., 0, 1] = t * np.minimum(1, np.quantile(abs(t), 0.8) / abs(t))


def lose_a_turn(s):
    s[12:24, :, 0, 1] = s[12:24, :, 1, 0] = 0


@pytest.mark.parametrize(("limit", "verdict"), [(-9, "pass"), (-0.01, "fail")])
def test_an_accident_gives_no_verdict_and_its_remedy_names_the_source(
    bench, campaigns, limit, verdict
):
    spoilt(campaigns["aut"], "lost.h5", lose_a_turn)
    job = vrc.Job(
        sources=["ref.h5", "lost.h5"], options={"reference": 0.9}, limits={"min_db": limit}
    )
    run = job.run()
    (without,) = re.findall(r'without="(.*?)"', " ".join(run.warnings))
    assert (run.verdict, without) == ("undecided", "lost.h5:13-24")
    mended = replace(job, reading={"without": without}).run()
    assert (mended.verdict, [*map(len, mended.campaigns)]) == (verdict, [36, 24])


def test_compression_is_found_beyond_a_narrow_band(bench, campaigns):
    spoilt(campaigns["aut"], "clipped.h5", clip)
    for name, verdict in (("aut.h5", "pass"), ("clipped.h5", "undecided")):
        run = vrc.Job(sources=[name], bands=["wifi-2.4"], limits={"min_db": -9}).run()
        found = any(notice.code == "compression" for notice in run.warnings)
        assert (run.verdict, found) == (verdict, name == "clipped.h5")


def test_files_with_a_copied_trace_get_one_warning(bench, campaigns):
    Path("files").mkdir()
    campaign = campaigns["aut"].select(positions=1, frequency_step=2)
    for n, s in enumerate(campaign.s[:], 1):
        traces = np.transpose([s[:, 0, 0]] * 3 + [s[:, 1, 1]]).astype(complex, order="C")
        rows = np.c_[campaign.frequency, traces.view(float)]
        np.savetxt(f"files/{n}.s2p", rows, header="Hz S RI R 50")
    with collect() as notices:
        run = vrc.Job(sources=["files"], reading={"volume": 10}).run()
    assert [n.code for n in (*notices, *run.warnings)].count("duplicated-sweeps") == 1


@pytest.mark.parametrize("received", ["levels", "levels/{position}.csv"])
def test_folders_of_readings_are_hashed_and_move_with_the_job(bench, received):
    for folder in ("levels", "jobs"):
        Path(folder).mkdir()
    for n in (1, 2):
        rows = "".join(f"2.4e9,{30 * k},{1e-5 * (k + n)}\n" for k in range(12))
        Path(f"levels/{n}.csv").write_text(f"frequency_hz,angle,p_received_w\n{rows}")
    options = {"reference": 0.9, "received": received, "cable_loss_db": 0}
    with collect():
        run = vrc.Job(sources=["ref.h5"], method="radiated-power", options=options).run()
        run.job.save("jobs/job.toml")
        assert vrc.Job.load("jobs/job.toml").run().result.method == "radiated-power"
    Path("levels/2.csv").write_text("")
    with pytest.raises(vrc.VrcError, match=r"2\.csv has changed"):
        vrc.Job.load("jobs/job.toml").run()


@pytest.mark.parametrize(
    ("heading", "asked", "remedy"),
    [("Total", "eta_rad", "eta_tot"), ("Radiation", "eta_tot", "eta_rad")],
)
def test_a_curve_of_the_other_efficiency_says_what_to_compare(tmp_path, heading, asked, remedy):
    (path := tmp_path / "a.csv").write_text(f"f (GHz),{heading} efficiency (%)\n2,70\n3,70\n")
    with pytest.raises(vrc.VrcError, match=f'quantity="{remedy}"'):
        vrc.compare(path, path, quantity=asked)
    assert vrc.compare(path, path, quantity=remedy).bands["difference_db"] == [0]


def test_a_scenario_s_start_takes_the_unit_of_its_stop():
    edges = {"plan.start": 2400, "plan.stop": "2483.5MHz"}
    assert vrc.sim.Scenario.load("quick").replace(edges).plan.start == 2.4e9


def test_a_reference_with_the_wrong_method_points_to_auto(bench):
    job = vrc.Job(sources=["ref.h5", "aut.h5"], method="two-antenna", options={"reference": 0.9})
    with pytest.raises(vrc.VrcError, match='method="auto"'):
        job.run()
    assert replace(job, method="auto").run().method == "substitution"


def test_a_version_in_quotes_is_not_called_another_version():
    with pytest.raises(vrc.VrcError, match="should be a whole number"):
        vrc.Job.from_dict({"format_version": "1", "sources": ["run.h5"]})


def test_a_report_names_compression_and_not_its_symptom(bench, campaigns):
    spoilt(campaigns["aut"], "clipped.h5", clip)
    vrc.write_report(vrc.Job(sources=["clipped.h5"], bands=["wifi-2.4"]).run(), "r.html")
    page = Path("r.html").read_text("utf-8")
    assert "[compression]" in page
    assert "backscatter-far-from-two" not in page
