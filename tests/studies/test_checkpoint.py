"""A checkpoint resumes only its own study, and gives its figures to every later release.

Each file tests/data/formats/checkpoint-vN.npz was written by a release with that format, with the
command `STUDY`, and the CSV file beside it is what that release printed. With formats 1 and 2,
`unlucky` also ran out of memory in two trials at each point.
"""

import csv
import io
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import vrc
from tests.studies.tools import TINY, noisy
from vrc.sim import Scenario
from vrc.studies import Estimator, checkpoint

FORMATS = Path(__file__).parents[1] / "data/formats"
STUDY = (
    "study quick --set plan.stop=2.4GHz --set plan.points=321 --set plan.angles=12 "
    "--set plan.positions=3 --grid plan.angles=8,12 --method two-antenna --method stored:unlucky "
    "--quantity eta_rad_2 --trials 6 --workers 1 --format csv --checkpoint study.npz"
)
UNLUCKY = """
def unlucky(campaign):
    if campaign.s[0, 0, 0, 0].view("u8") % 3 == 1:
        raise ValueError("no decay")
    return 0.75 + float(campaign.s[0, 0, 1, 0].real)
"""


@pytest.fixture(params=[1, 2, 3])
def version(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(checkpoint, "release", lambda: "a later one")
    Path("stored.py").write_text(UNLUCKY)
    shutil.copy(FORMATS / f"checkpoint-v{request.param}.npz", "study.npz")
    yield request.param
    assert (
        Path("study.npz").read_bytes()
        == (FORMATS / f"checkpoint-v{request.param}.npz").read_bytes()
    )


def test_an_earlier_release_gives_the_figures_that_it_printed(cli, version):
    code, out, err = cli(*STUDY.split())
    assert code == 0 and "[checkpoint-other-release]" in err and "ValueError: no decay" in err
    assert ("does not name its scenario" in err) == (version < 3)
    assert ("In 4 trials the computer failed" in err) == (version < 3) and "MemoryError" not in err
    printed = (FORMATS / f"checkpoint-v{version}.csv").read_text()
    then, now = (list(csv.DictReader(io.StringIO(text))) for text in (printed, out))
    assert [row["failed"] for row in now] == ["0", "3", "0", "3"]
    for old, new in zip(then, now, strict=True):
        for name in old.keys() - {"failed"}:
            assert new[name] == old[name] or float(new[name]) == pytest.approx(float(old[name]))


@pytest.mark.parametrize("trials", [5, 7])
def test_an_earlier_release_takes_no_trials(cli, version, trials):
    code, out, err = cli(*STUDY.split(), "--trials", trials)
    assert (code, out) == (1, "") and "another release" in err and "--trials 6 to see" in err


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("=8,12", "=8"),
        ("stop=2.4GHz", "stop=2.3GHz"),
        ("eta_rad_2", "tau_s"),
        ("--method two-antenna", ""),
    ],
)
def test_an_earlier_release_of_another_study_is_refused(cli, version, old, new):
    code, out, err = cli(*STUDY.replace(old, new).split())
    assert (code, out) == (1, "") and "holds another study" in err


@pytest.mark.parametrize("version", [3], indirect=True)
@pytest.mark.parametrize(
    ("old", "new", "part"),
    [
        ("quick", "quick --seed 5", "seed"),
        ("=8,12", "=8,10", "grid"),
        ("positions=3", "positions=2", "scenario"),
        ("two-antenna", "one-antenna,label=two-antenna", "estimators"),
    ],
)
def test_format_3_names_what_differs(cli, version, old, new, part):
    code, _, err = cli(*STUDY.replace(old, new).split())
    assert code == 1 and f"differs in the {part}." in err


@pytest.mark.parametrize("version", [3], indirect=True)
def test_a_release_may_write_its_scenarios_differently(cli, version, monkeypatch):
    to_toml = Scenario.to_toml
    monkeypatch.setattr(Scenario, "to_toml", lambda self: "# With a new key.\n" + to_toml(self))
    assert cli(*STUDY.split())[0] == 0


def test_an_interrupted_study_of_another_release_opens_or_starts_again(tmp_path, monkeypatch):
    def study(**options):
        grid, path = {"plan.angles": [6, 8, 10]}, tmp_path / "study.npz"
        return vrc.study(TINY, noisy, trials=3, grid=grid, workers=1, checkpoint=path, **options)

    with pytest.raises(ZeroDivisionError):
        study(progress=lambda done, total: 1 / (5 - done))
    monkeypatch.setattr(checkpoint, "release", lambda: "a later one")
    with pytest.warns(vrc.VrcWarning, match="was interrupted"):
        assert [row.trials for row in study().rows()] == [3, 2, 0]
    assert [row.trials for row in study(force=True).rows()] == [3, 3, 3]


def test_a_later_format_is_refused(tmp_path):
    np.savez(path := tmp_path / "study.npz", head=json.dumps({"format_version": 99}))
    with pytest.raises(vrc.VrcError, match="newer vrc"):
        vrc.study(TINY, noisy, trials=2, workers=1, checkpoint=path)


def test_a_checkpoint_of_anything_else_is_kept(tmp_path):
    def study(scenario=TINY, estimator=noisy, **options):
        return vrc.study(
            scenario, {"it": estimator}, trials=2, workers=1, checkpoint=path, **options
        )

    path = tmp_path / "study.npz"
    study()
    saved = path.read_bytes()
    for other in (
        {"seed": 1},
        {"scenario": TINY.replace({"plan.angles": 5})},
        {"estimator": Estimator(noisy, bias=0.1)},
        {"estimator": lambda campaign: 0.5},
    ):
        with pytest.raises(vrc.VrcError, match="another study"):
            study(**other)
    assert path.read_bytes() == saved
    np.savez(tmp_path / "objects.npz", head=np.array([{}]))
    for content in (b"", b"notes", saved[:-40], (tmp_path / "objects.npz").read_bytes()):
        path.write_bytes(content)
        with pytest.raises(vrc.VrcError, match="not a checkpoint"):
            study()
        assert path.read_bytes() == content
    assert study(force=True).row().trials == 2


class Scaled:
    def __init__(self, factor):
        self.factor = factor

    def __call__(self, campaign):
        return self.factor


@pytest.mark.parametrize(
    "make",
    [
        Scaled,
        lambda factor: Scaled(factor).__call__,
        lambda factor: lambda campaign: factor,
        lambda factor: lambda campaign, factor=factor: factor,
    ],
)
def test_the_same_source_with_another_constant_is_another_study(make, tmp_path):
    options = {"trials": 2, "workers": 1, "checkpoint": tmp_path / "study.npz"}
    for _ in range(2):
        vrc.study(TINY, make(0.5), **options)
    with pytest.raises(vrc.VrcError, match="another study"):
        vrc.study(TINY, make(0.6), **options)
