"""The rule that chooses a method. benchmarks/auto.py measures how good its choices are."""

from dataclasses import replace

import numpy as np
import pytest

import vrc
from tests.jobs.conftest import SMALL
from vrc.estimators import auto

FIXED = SMALL.replace({"plan.positions": 1, "plan.angles": 24})
SWITCHED = FIXED.replace({"auts": {"efficiency": 0.6}, "loads": {"open": 0.95, "match": 0.02}})


def chosen(*campaigns, **keywords):
    result = auto(*campaigns, **keywords)
    assert result.warnings[0].code == "method-chosen"
    return result.method, result.settings["late_time"]


def test_the_method_follows_what_was_measured(campaigns):
    ref, aut = campaigns.values()
    assert chosen(aut) == ("two-antenna", False)
    assert chosen(aut, feed_delay=0) == ("two-antenna", True)
    assert chosen(aut, reference=0.9) == ("q-reference", False)
    assert chosen(ref, aut, reference=0.9) == ("substitution", True)
    assert chosen(replace(aut, measured=np.eye(2, dtype=bool)))[0] == "one-antenna"
    assert chosen(ref, aut, aut)[0] == "three-antenna"
    with pytest.raises(vrc.VrcError, match="do not show which method"):
        auto(ref, aut)


def test_late_time_where_it_is_better():
    assert chosen(fixed := vrc.simulate(FIXED)) == ("two-antenna", True)
    assert chosen(fixed, late_time=False) == ("two-antenna", False)
    in_sight = SMALL.replace({"rays": [{"distance": 0.3}]})
    assert chosen(vrc.simulate(in_sight)) == ("two-antenna", True)
    cables = vrc.simulate(FIXED.replace({f"antennas.{i}.feed_delay": "40ns" for i in (1, 2)}))
    assert chosen(cables) == ("two-antenna", False)
    assert chosen(cables, feed_delay="40ns") == ("two-antenna", True)


def test_switched_loads():
    together = vrc.simulate(SWITCHED)
    assert chosen(together, aut_reflection=0) == ("differential", True)
    assert "aut_reflection" in auto(together).warnings[0]
    apart = [vrc.simulate(SWITCHED, seed=n).select(load=k) for n, k in enumerate(SWITCHED.loads)]
    assert chosen(*apart, aut_reflection=0)[0] == "contactless"


def test_the_plain_command_keeps_its_method_and_says_when_auto_differs(cli, bench):
    assert "auto" not in cli("efficiency", "aut.h5")[2]
    assert "auto would use late time" in cli("efficiency", "aut.h5", "--positions", 1)[2]
    assert "auto" not in cli("efficiency", "aut.h5", "--positions", 1, "--late-time")[2]
    vrc.simulate(SWITCHED.replace({"loads.short": -0.95}), "loads.h5")
    _, out, err = cli("efficiency", "loads.h5")
    assert "eta_rad_2" in out
    assert "auto would choose differential" in err
