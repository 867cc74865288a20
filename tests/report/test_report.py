"""The HTML report, read as text and in a real browser."""

import base64
import os
import re
import shutil
import subprocess
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from matplotlib import colors, image

import vrc
import vrc.files
from tests.estimators import by_hand
from vrc.report.page import merge_by_code
from vrc.report.plots import COLOURS

HOSTILE = '<img src=x id="planted"></pre><script>document.title="ran"</script>'
BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    def all(self, name, attribute):
        return [found.get(attribute) for tag, found in self.tags if tag == name]


@pytest.fixture(scope="module")
def campaign():
    return vrc.simulate("quick").select(positions=1)


@pytest.fixture(scope="module")
def report(campaign, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    vrc.write_report(replace(campaign, provenance={HOSTILE: HOSTILE}), path, title=HOSTILE)
    return path


@pytest.fixture
def unrendered(monkeypatch):
    """For a test of the text alone: rendering the pictures takes most of a report's time."""
    monkeypatch.setattr("vrc.report.page._svg", lambda figure: "")


def test_the_verdict_and_warnings_come_first_and_nothing_is_fetched(report):
    page = Page(report.read_text("utf-8"))
    order = [
        "Read the warning",
        "never moved",
        "95 % intervals",
        "The fit gives",
        "Rayleigh test",
        "Settings",
        "Provenance",
        "Numbers",
    ]
    places = [page.text.index(words) for words in order]
    assert places == sorted(places)
    assert "Simulated truth" in page.text
    assert page.all("img", "alt") == ["Efficiency", "Power delay profile", "Chamber", "Stirring"]
    links = [v for _, found in page.tags for k, v in found.items() if k in ("src", "href")]
    assert all(link.startswith("data:") for link in links)


def test_the_numbers_are_those_of_the_estimator(report, campaign):
    link = Page(report.read_text("utf-8")).all("a", "href")[0]
    rows = base64.b64decode(link.partition(",")[2]).decode().splitlines()
    result = vrc.estimators.two_antenna(campaign)
    assert rows[0].split(",") == list(result.columns())
    np.testing.assert_allclose(np.loadtxt(rows[1:], delimiter=",")[:, 1], result["eta_rad_1"])


@pytest.mark.parametrize(
    ("changes", "pictures", "words"),
    [
        ({"measured": np.array([[True, False], [False, False]])}, 4, "by one-antenna"),
        ({"volume": None}, 3, "`volume="),
        ({"frequency": np.geomspace(2e9, 3e9, 801)}, 2, "not linear"),
        ({"sweeps": np.full((24, 801, 2, 2), np.nan, np.complex64)}, None, "not a number"),
        ({"states": (vrc.State(),) * 24}, 0, "nothing is stirred"),
    ],
)
def test_it_shows_whatever_the_data_allow(tmp_path, changes, pictures, words):
    campaign = by_hand.campaign(angles=12, positions=2, f=by_hand.GRID[:801])
    vrc.write_report(replace(campaign, **changes), tmp_path / "r.html")
    page = Page((tmp_path / "r.html").read_text("utf-8"))
    assert words in page.text
    assert pictures in (None, len(page.all("img", "alt")))
    assert ("No efficiency could be" in page.text) == (pictures != 4)


@pytest.mark.parametrize("flags", [(), ("--method", "two-antenna", "--late-time")])
@pytest.mark.usefixtures("unrendered")
def test_all_analyses_of_a_report_share_one_pass(cli, monkeypatch, tmp_path, flags):
    whole, rows_read = by_hand.campaign(angles=24, positions=24, f=by_hand.GRID[:401]), []

    def read(rows):
        rows_read.extend(rows)
        return whole.read(rows)

    monkeypatch.setattr(vrc.files, "load", lambda *_, **__: replace(whole, sweeps=read))
    assert cli("report", "run.h5", "-o", tmp_path / "r.html", *flags)[0] == 0
    # The correlations and the Rayleigh test read a sample of the sweeps again.
    assert np.bincount(rows_read, minlength=len(whole)).min() == 1


def test_warnings_are_merged_by_code_and_never_by_text():
    same_start = "A long beginning that two different warnings happen to share: "
    first = [vrc.Notice("a", same_start + "port 1"), vrc.Notice("a", same_start + "port 2")]
    later = [vrc.Notice("a", "Other words."), vrc.Notice("b", same_start), vrc.Notice("other", "x")]
    last = [vrc.Notice("other", "y")]
    assert merge_by_code(first, later, last) == [*first, *later[1:], *last]


@pytest.mark.usefixtures("unrendered")
def test_the_summary_gives_only_efficiencies_in_per_cent(campaign, tmp_path):
    values = {"eta_rad_aut": 0.812345, "gamma_aut_re": 0.25, "eta_new": 0.5}
    result = vrc.Result("mine", [2.4e9], values, band_uncertainties={"eta_rad_aut": 0.0214})
    vrc.write_report(campaign.select(range(2)), tmp_path / "r.html", result)
    text = Page((tmp_path / "r.html").read_text("utf-8")).text
    assert "81.2 ± 2.1 %" in text
    assert "0.25000.250 to 0.250\n" in text


@pytest.mark.usefixtures("unrendered")
def test_the_command_reads_a_source_and_keeps_an_existing_file(cli, campaign, tmp_path):
    campaign.save(tmp_path / "a&b.h5")
    command = ("report", tmp_path / "a&b.h5", "-o", tmp_path / "r.html")
    assert cli(*command, "--method", "q-reference", "--reference", 0.9, "--late-time")[0] == 0
    html = (tmp_path / "r.html").read_text("utf-8")
    assert "<h1>a&amp;b.h5</h1>" in html
    assert "by q-reference" in html
    assert "--force" in cli(*command)[2]


@pytest.mark.usefixtures("unrendered")
def test_what_the_reader_doubted_reaches_the_verdict(cli, tmp_path):
    campaign = by_hand.campaign(angles=8, positions=5, f=by_hand.GRID[:400])
    for state, s in zip(campaign.states[1:], campaign.s[1:], strict=True):
        rows = np.column_stack([campaign.frequency, s.reshape(-1, 4).view(np.float32)])
        np.savetxt(tmp_path / f"{state.positions[0]}_{state.angle:g}.s2p", rows, header="Hz S RI")
    flags = ("--volume", 20, "--pattern", "{position}_{angle}.s2p", "-o", tmp_path / "r.html")
    assert "Read the warning" in cli("report", tmp_path, *flags)[2]
    assert "Files: missing angle 0" in (tmp_path / "r.html").read_text("utf-8")


def test_in_a_browser_the_pictures_show_and_names_stay_text(report, tmp_path):
    if not (browser := next(filter(None, map(shutil.which, BROWSERS)), None)):
        pytest.skip("no Chromium on PATH")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --window-size=1100,2600 --dump-dom"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    places = [f"--user-data-dir={tmp_path / 'profile'}", f"--screenshot={tmp_path / 'page.png'}"]
    command = [
        browser,
        *flags.split(),
        "--host-resolver-rules=MAP * ~NOTFOUND",
        *places,
        report.as_uri(),
    ]
    dom = subprocess.run(
        command, capture_output=True, encoding="utf-8", timeout=120, check=True
    ).stdout
    page = Page(dom)
    assert "planted" not in page.all("img", "id")
    assert not page.all("script", "src")
    assert not re.search("<title>ran", dom)
    assert page.text.count(HOSTILE) == 4  # the title, the heading, and the provenance's two cells
    pixels = image.imread(tmp_path / "page.png")[..., :3]
    for colour in COLOURS[:2]:  # only the pictures' curves have these
        assert (abs(pixels - colors.to_rgb(colour)).max(axis=-1) < 0.05).sum() > 1000
