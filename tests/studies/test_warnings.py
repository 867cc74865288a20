"""A study groups warnings by code, and leaves Python's own warning system alone."""

import json
import threading
import warnings
from functools import partial

import numpy as np
import pytest

import vrc
from tests.studies.tools import ETA, TINY
from vrc.core.notices import note, warn
from vrc.studies.tally import MAX_KINDS

study = partial(vrc.study, TINY, trials=2, workers=1)


def twice(campaign):
    for port in (1, 2):
        note("assumed", f"Port {port} is matched.", port=port)
    return ETA


def test_warnings_are_grouped_by_code_and_not_by_text():
    words = iter(["One wording.", "Quite another."])

    def estimate(campaign):
        warn("reworded", next(words), level=np.float32(0.5))
        for number in range(MAX_KINDS + 1):
            warn(f"cause-{number}", f"Cause {number}.")
        return ETA

    first, *others = study(estimate).warnings
    assert (first.code, first.text, first.values) == ("reworded", "One wording.", {"level": 0.5})
    assert len(others) == MAX_KINDS + 1 and {m.count for m in (first, *others)} == {2}


def test_a_users_texts_are_grouped_by_all_their_words():
    numbers, start = iter([1.5, 20]), "This is the same long beginning of two messages, "

    def estimate(campaign):
        return {"eta_rad_2": ETA, "warnings": [f"{start}at {next(numbers)} dB.", f"{start}too."]}

    assert [(m.code, m.count) for m in study(estimate).warnings] == [("other", 2)] * 2


def test_a_code_that_comes_twice_in_a_trial_keeps_both_texts_and_reaches_json(cli, tmp_path):
    (path := tmp_path / "tiny.toml").write_text(TINY.to_toml(), encoding="utf-8")
    flags = ["--trials", 2, "--workers", 1, "--format", "json"]
    _, out, err = cli("study", path, "--method", f"{__name__}:twice", *flags)
    (message,) = json.loads(out)["warnings"]
    assert (message["code"], message["kind"], message["values"]) == ("assumed", "note", {"port": 1})
    assert (message["text"], message["count"]) == ("Port 1 is matched. Port 2 is matched.", 2)
    assert err.startswith("Note")


def test_numpys_warnings_are_counted_unless_the_user_has_chosen_otherwise():
    def estimate(campaign):
        return min(ETA, 1 / np.float64(0))

    (message,) = study(estimate).warnings
    assert (message.code, message.values) == ("floating-point", {"cause": "divide by zero"})
    with np.errstate(divide="raise"):
        assert "FloatingPointError" in study(estimate).failures[0].text


def test_python_warnings_and_other_threads_are_left_alone():
    def estimate(campaign):
        assert (warnings.showwarning, warnings.filters) == before
        warnings.warn("From the estimator.", stacklevel=1)
        other = threading.Thread(target=warn, args=("elsewhere", "From another thread."))
        other.start()
        other.join()
        return ETA

    study(lambda campaign: ETA)  # imports may add filters
    with pytest.warns() as shown:
        before = warnings.showwarning, list(warnings.filters)
        found = study(estimate, quantities="eta_rad_2")
    assert (found.failures, found.warnings) == ((), ())
    assert [str(w.message) for w in shown] == ["From the estimator.", "From another thread."] * 2


def test_the_cost_of_the_trials_is_stated_once_before_they_start(monkeypatch):
    events = []

    def simulate(*arguments, **keywords):
        events.append("trial")
        note("full-wave-cost", "This takes a minute.")
        return vrc.simulate(*arguments, **keywords)

    monkeypatch.setattr("vrc.studies.trial.simulate", simulate)
    monkeypatch.setattr("vrc.studies.run.expect_trials", lambda *given: events.append(given))
    assert study(lambda campaign: ETA).warnings == ()
    assert events == [(TINY, 2), "trial", "trial"]
