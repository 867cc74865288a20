"""The report of a job: its first page, its template, and how it prints."""

import os
import re
import shutil
import subprocess
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np
import pytest
from matplotlib import colors, image

import vrc
from tests.estimators import by_hand
from tests.report.tools import HOSTILE, Page
from vrc.core.bands import Band, Limits
from vrc.core.errors import VrcError
from vrc.jobs.band_table import judge
from vrc.report import figures
from vrc.report.layout import PageLayout
from vrc.report.plots import COLOURS

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")
TOP, BOTTOM = "#ff00ff", "#00ffff"
MARKED = f"""{{% extends "page.html" %}}
{{% block style %}}@page {{ size: Letter; }}
figure {{ border-top: 3px solid {TOP}; border-bottom: 3px solid {BOTTOM}; }}{{% endblock %}}
{{% block signatures %}}{{{{ super() }}}}{{{{ heading.operator|safe }}}}
<script>document.body.append("SCRIPT" + "RAN")</script>{{% endblock %}}"""


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """A substitution in two bands, of which one passes and one fails. The truth is −3.47 dB."""
    folder = tmp_path_factory.mktemp("job")
    for seed, name in enumerate(("ref.h5", "aut.h5")):
        log = {"time_s": 1.7e9 + 86400 * seed + np.arange(96.0)}
        replace(by_hand.campaign(seed=seed), log=log, lab="ordinary").save(folder / name)
    (folder / "ref.csv").write_text("frequency_hz,efficiency\n2e9,0.6\n3e9,0.6\n")
    (folder / "own.html").write_text(MARKED, encoding="utf-8")
    image.imsave(folder / "logo.png", np.zeros((20, 60)))
    job = vrc.Job(
        sources=["ref.h5", "aut.h5"],
        options={"reference": "ref.csv", "reference_u": 0.01},
        bands=["low $^{=2.2:2.33GHz", {"name": "high", "low": 2.47e9, "high": 2.6e9, "min_db": -2}],
        limits={"min_db": -5},
        report={"number": 'R-7 "}</style>', "operator": HOSTILE, "reference": "Horn 12"}
        | {"logo": "logo.png", "template": "own.html"},
        folder=folder,
    )
    said = vrc.write_report(run := job.run(), folder / "report.html")
    return run, folder / "report.html", said


def test_the_first_page_has_the_bands_the_reference_and_the_verdicts(report):
    run, path, said = report
    text = Page(path.read_text("utf-8")).text
    first, rest = text.split("Uncertainty budget")
    assert "A limit is not met." in said
    assert "2023-11-14 to 2023-11-15" in first
    assert "Horn 12\nIts efficiency is taken as 60.0 %, from ref.csv." in first
    assert "includes the errors in the laboratory's description" in first
    assert "Guard band of U" in first
    assert re.findall("Pass|Fail", first) == ["Pass", "Fail"]
    assert "simulated" not in first
    assert "accredit" not in text
    for band in run.bands:
        mean, u = band.result.mean("eta_tot_2")
        db, expanded = 10 * np.log10(mean), 2 * 4.343 * u / mean
        assert f"−{-db:.2f} ± {expanded:.2f}" in first
        assert f"{expanded:.3f}" in rest.partition("Expanded uncertainty")[2][:60]
    assert [text.count(f"Level during the run: {name}") for name in run.job.sources] == [1, 1]


@pytest.mark.parametrize(("paper", "height"), [("Letter", 792), ("A4", 842)])
def test_it_prints_with_numbered_pages_and_whole_figures(report, tmp_path, paper, height):
    browser = next(filter(None, map(shutil.which, BROWSERS)), None)
    if not (browser and shutil.which("pdftoppm")):
        pytest.skip("needs Chromium and Poppler")
    html, pdf = report[1].read_text("utf-8"), tmp_path / "r.pdf"
    (page := tmp_path / "r.html").write_text(
        html.replace("size: Letter", f"size: {paper}"), "utf-8"
    )
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --no-pdf-header-footer"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    places = [f"--user-data-dir={tmp_path / 'profile'}", f"--print-to-pdf={pdf}", page.as_uri()]

    def run(*command):
        done = subprocess.run(command, capture_output=True, timeout=120, check=True)
        return done.stdout.decode(errors="replace")

    run(browser, *flags.split(), "--host-resolver-rules=MAP * ~NOTFOUND", *places)
    sheets = run("pdftotext", "-layout", pdf, "-").split("\f")[:-1]
    for number, sheet in enumerate(sheets, 1):
        assert re.search(rf'R-7 "}}</style> +Page {number} of {len(sheets)}', sheet)
    assert "Approved by" in sheets[0]
    assert sheets[1].lstrip().startswith("Uncertainty budget")
    assert sheets[0].count("planted") == 2
    assert "SCRIPTRAN" not in "".join(sheets)

    run("pdftoppm", "-r", "72", "-png", pdf, tmp_path / "sheet")
    edges = []
    for pixels in map(image.imread, sorted(tmp_path.glob("sheet*.png"))):
        assert abs(len(pixels) - height) <= 1
        middle = pixels[:, pixels.shape[1] // 2]
        marks = [c for row in middle for c in (TOP, BOTTOM) if _near(row, c)]
        edges += (found := [colour for colour, _ in groupby(marks)])
        assert found == [TOP, BOTTOM] * (len(found) // 2)
        assert not found or _near(pixels, COLOURS[0]).any()  # the picture itself is drawn
    assert len(edges) == 2 * html.count("<figure>") == 16


def _near(pixels, colour):
    return abs(pixels[..., :3] - colors.to_rgb(colour)).max(axis=-1) < 0.1


@pytest.mark.parametrize(
    ("template", "words"),
    [
        ("\n{{ title.__class__.__mro__ }}", "line 2: access to attribute '__class__'"),
        ("{{ rows.append(1) }}", "'append' of 'list' object is unsafe"),
        ('{% include "secret.html" %}', "can extend only page.html"),
        ("{{ titel }}", "'titel' is undefined. A template can use title, rows and logo"),
        ("\n\n{% if %}", "line 3"),
    ],
)
def test_a_template_reaches_nothing_else_and_its_mistakes_are_named(tmp_path, template, words):
    (tmp_path / "secret.html").write_text("secret")
    (tmp_path / "own.html").write_text(template)
    with pytest.raises(VrcError, match=f"own.html.*{re.escape(words)}"):
        PageLayout.read(tmp_path / "own.html").render({"title": "a", "rows": []})


def test_text_stays_text_in_any_template(tmp_path):
    template = "é{% autoescape false %}{{ title }}{{ rows[0].a|safe }}{% endautoescape %}"
    (tmp_path / "own.html").write_text(template, encoding="utf-16")
    html = PageLayout.read(tmp_path / "own.html").render(
        {"title": HOSTILE, "rows": [{"a": HOSTILE}]}
    )
    assert Page(html).text.strip() == "é" + 2 * HOSTILE


@pytest.mark.parametrize(
    ("data", "outcome"),
    [
        (b'<?xml version="1.0"?>\n<!-- x -->\n<svg xmlns="a"/>', "data:image/svg+xml"),
        (b"\xff\xd8\xff\xe0", "data:image/jpeg"),
        (b"<html>", "not a PNG, JPEG or SVG"),
        (b"\x89PNG\r\n" + bytes(2_000_000), "make it smaller"),
    ],
    ids=range(4),
)
def test_a_logo_is_a_small_picture(tmp_path, data, outcome):
    (tmp_path / "logo.png").write_bytes(data)
    try:
        found = PageLayout.read(logo=tmp_path / "logo.png").logo
    except VrcError as error:
        found = str(error)
    assert outcome in found


def test_tick_labels_of_a_narrow_band_beside_a_wide_one_do_not_touch():
    def band(low, high):
        result = vrc.Result("mine", np.linspace(low, high, 3), {"eta_tot_1": 0.5})
        return judge(Band(low=low, high=high), result, Limits())

    found = [band(1563.42e6, 1564.42e6), band(10.7e9, 10.7001e9), band(24e9, 30e9)]
    figure, _ = figures.bands(found, ["eta_tot_1"], None)
    figures.lay_out(figure)
    assert len(figure.axes) == 3
    boxes = []
    for axes in figure.axes:
        low, high = axes.get_xlim()
        shown = [t for t in axes.get_xticklabels() if low <= t.get_position()[0] <= high]
        assert shown
        assert not axes.xaxis.get_major_formatter().get_offset()
        boxes += [label.get_window_extent() for label in shown]
    assert all(a.x1 < b.x0 for a, b in pairwise(boxes))


def test_a_k_factor_below_the_noise_is_not_drawn_negative():
    result = vrc.Result("chamber", [2e9, 3e9], {"k_factor": [-0.01, 0.02]})
    figure, caption = figures.chamber(result, None)
    assert list(figure.axes[0].lines[0].get_ydata()) == [0, 0.02]
    assert "too small to be measured" in caption


@pytest.mark.usefixtures("unrendered")
def test_a_sweep_in_segments_still_has_its_checks_and_its_decay(tmp_path):
    whole, kept = by_hand.campaign(angles=12, positions=2), np.r_[:500, 1100:1601]
    replace(whole, frequency=whole.frequency[kept], sweeps=whole.s[:, kept]).save(tmp_path / "a.h5")
    job = vrc.Job(sources=[tmp_path / "a.h5"], bands=["2.2:2.32GHz", "2.475:2.6GHz"])
    vrc.write_report(job.run(), tmp_path / "r.html")
    text = Page((tmp_path / "r.html").read_text("utf-8")).text
    assert "The decay is one exponentialPassed" in text
    assert "S21 near 2.5" in text
