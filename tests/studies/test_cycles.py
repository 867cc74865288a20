"""A reference cycle keeps its arrays until the collector runs, so a trial must leave none."""

import gc

import pytest

from benchmarks.validation.cases import SMALL_CAVITY
from tests.studies.tools import ROOM, TINY, noisy, with_auts
from vrc.studies.candidates import as_estimators
from vrc.studies.trial import TrialJob

IMAGES = {"engine": "plane-wave", "plane_wave.waves": 256, "plane_wave.unstirred": "images"}
CAVITY = {**SMALL_CAVITY, "cavity.method": "fast", "plan.angles": 4, "plan.points": 41}


@pytest.mark.parametrize(
    ("scenario", "estimators"),
    [
        (with_auts(ROOM), ["two-antenna", "chamber", "differential", "diversity"]),
        (TINY.replace(IMAGES), noisy),
        (TINY.replace(CAVITY), [noisy, lambda campaign: 1 / 0]),
    ],
    ids=["estimators", "images", "cavity"],
)
def test_a_trial_leaves_no_cycles(scenario, estimators):
    job = TrialJob.of(scenario, as_estimators(estimators), 0, ())
    job.run(0)  # imports leave some
    gc.collect()
    gc.disable()
    try:
        job.run(1)
        assert gc.collect() == 0
    finally:
        gc.enable()
