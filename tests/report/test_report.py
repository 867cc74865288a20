"""The HTML report, read as text and in a real browser."""

import base64
import re
from dataclasses import replace

import numpy as np
import pytest

import vrc
from tests.estimators import by_hand
from tests.report.tools import Page
from vrc.report.page import merge_by_code


@pytest.fixture(scope="module")
def campaign():
    return vrc.simulate("quick").select(positions=1)


@pytest.fixture
def report(campaign, tmp_path, unrendered):
    provenance = {"instruments": {"analyser": {"identity": "A", "calibration": {"S11": ["TOSM"]}}}}
    path = tmp_path / "report.html"
    vrc.write_report(replace(campaign, provenance=provenance), path, late_time=False)
    return path


def test_the_parts_come_in_order_and_nothing_is_fetched(report, campaign):
    page = Page(report.read_text("utf-8"))
    order = [
        "No real antenna was measured",
        "Analyser: A",
        "instruments are not included",
        "No operating band was given",
        "Read the warning",
        "Uncertainty budget",
        "Published formula",
        "never moved",
        "Not passed: fixed-antennas",
        "Level during the run",
        "Rayleigh test",
        "Settings",
        "Provenance",
        "Numbers",
    ]
    places = [page.text.index(words) for words in order]
    assert places == sorted(places)
    assert "calibration: (S11: (TOSM))" in page.text
    assert not re.search(r"[{[]'|\bNone\b|\bnan\b", page.text)
    links = [v for _, found in page.tags for k, v in found.items() if k in ("src", "href") and v]
    assert all(link.startswith(("data:", "#")) for link in links)

    link = next(link for link in links if link.startswith("data:text/csv"))
    rows = base64.b64decode(link.partition(",")[2]).decode().splitlines()
    result = vrc.estimators.two_antenna(campaign)
    assert rows[0].split(",") == list(result.columns())
    np.testing.assert_allclose(np.loadtxt(rows[1:], delimiter=",")[:, 1], result["eta_rad_1"])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"measured": np.array([[True, False], [False, False]])},
            "Not checked: it needs both directions",
        ),
        ({"volume": None}, "`volume="),
        ({"frequency": np.geomspace(2e9, 3e9, 801)}, "not linear"),
        ({"sweeps": np.full((24, 801, 2, 2), np.nan, np.complex64)}, "not a number"),
        ({"states": (vrc.State(),) * 24}, "nothing is stirred"),
    ],
)
@pytest.mark.usefixtures("unrendered")
def test_it_shows_whatever_the_data_allow(tmp_path, changes, words):
    campaign = by_hand.campaign(angles=12, positions=2, f=by_hand.GRID[:801])
    vrc.write_report(replace(campaign, **changes), tmp_path / "r.html")
    page = Page((tmp_path / "r.html").read_text("utf-8"))
    assert words in page.text
    assert ("No efficiency could be" in page.text) == ("measured" not in changes)
    assert ("Approved by" in page.text) == ("measured" in changes)


@pytest.mark.parametrize("flags", [(), ("--method", "two-antenna", "--late-time")])
@pytest.mark.usefixtures("unrendered")
def test_all_analyses_of_a_report_share_one_pass(cli, monkeypatch, tmp_path, flags):
    whole, rows_read = by_hand.campaign(angles=24, positions=24, f=by_hand.GRID[:401]), []

    def read(rows):
        rows_read.extend(rows)
        return whole.read(rows)

    monkeypatch.setattr("vrc.jobs.reading.load", lambda *_, **__: replace(whole, sweeps=read))
    (source := tmp_path / "run.h5").touch()
    assert cli("report", source, "-o", tmp_path / "r.html", *flags)[0] == 0
    # The correlations and the Rayleigh test read a sample of the sweeps again.
    assert np.bincount(rows_read, minlength=len(whole)).min() == 1


def test_warnings_are_merged_by_code_and_never_by_text():
    same_start = "A long beginning that two different warnings happen to share: "
    first = [vrc.Notice("a", same_start + "port 1"), vrc.Notice("a", same_start + "port 2")]
    later = [vrc.Notice("a", "Other words."), vrc.Notice("b", same_start), vrc.Notice("other", "x")]
    last = [vrc.Notice("other", "y")]
    assert merge_by_code(first, later, last) == [*first, *later[1:], *last]


@pytest.mark.usefixtures("unrendered")
def test_only_efficiencies_are_given_in_decibels(campaign, tmp_path):
    values = {"eta_rad_aut": 0.812345, "gamma_aut_re": 0.25, "eta_new": 0.5}
    result = vrc.Result("mine", [2.4e9], values, band_uncertainties={"eta_rad_aut": 0.0214})
    vrc.write_report(campaign.select(range(2)), tmp_path / "r.html", result)
    text = Page((tmp_path / "r.html").read_text("utf-8")).text
    assert "81.2−0.90 ± 0.23" in text
    assert "gamma_aut_re\n0.2500" in text
    assert "Not checked: it needs an efficiency by one of vrc's methods" in text


@pytest.mark.usefixtures("unrendered")
def test_the_command_reads_a_source_and_keeps_an_existing_file(cli, campaign, tmp_path):
    campaign.save(tmp_path / "a&b.h5")
    command = ("report", tmp_path / "a&b.h5", "-o", tmp_path / "r.html")
    assert cli(*command, "--method", "q-reference", "--reference", 0.9, "--late-time")[0] == 0
    html = (tmp_path / "r.html").read_text("utf-8")
    assert "<h1>Antenna efficiency: test report</h1>" in html
    assert "Its efficiency is taken as 90.0 %." in html
    assert "No uncertainty was given for the reference" in html
    assert vrc.Job.load(tmp_path / "r.html").sources == ("a&b.h5",)
    assert "--force" in cli(*command)[2]


@pytest.mark.usefixtures("unrendered")
def test_what_the_reader_doubted_reaches_the_verdict(cli, tmp_path):
    campaign = by_hand.campaign(angles=8, positions=5, f=by_hand.GRID[:400])
    for state, s in zip(campaign.states[1:], campaign.s[1:], strict=True):
        rows = np.column_stack([campaign.frequency, s.reshape(-1, 4).view(np.float32)])
        np.savetxt(tmp_path / f"{state.positions[0]}_{state.angle:g}.s2p", rows, header="Hz S RI")
    flags = ("--volume", 20, "--pattern", "{position}_{angle}.s2p", "-o", tmp_path / "r.html")
    assert "Read the warning" in cli("report", tmp_path, *flags)[2]
    html = (tmp_path / "r.html").read_text("utf-8")
    assert "Files: missing angle 0" in html
    assert "The hashes of its 39 files are in the HTML file" in html
    assert len(vrc.Job.load(tmp_path / "r.html").sha256) == 39
