"""The campaign and its subsets."""

from dataclasses import replace

import numpy as np
import pytest

from tests.files.samples import F, full_campaign, noise
from vrc import Campaign, Plan, State, VrcError
from vrc.core import campaign as module
from vrc.core.campaign import Truth, entry


@pytest.fixture
def campaign():
    places = [(0, 0, 0), (1, 0, 2)]
    plan = Plan.turns(F[0], F[-1], 5, angles=4, positions=places, loads=["open", "short"])
    names = ["eta_rad_1", "eta_rad_3", "eta_rad_aut", "unstirred_share_31", "unstirred_share_33"]
    truth = Truth(F, {name: np.arange(5.0) + 10 * i for i, name in enumerate(names)})
    known = {"log": {"n": np.arange(16.0)}, "loads": {"open": F + 0j}, "truth": truth}
    return Campaign(F, plan.states, noise(16, 5, 3, 3), np.ones((3, 3), bool), **known)


def test_unmeasured_parameters_read_as_nan_and_the_array_is_left_alone():
    campaign = full_campaign()
    assert np.isnan(campaign.s[..., 0, 1]).all()
    assert np.isfinite(campaign.sweeps).all()


def test_plain_lists_are_taken():
    campaign = Campaign([1, 2], [State(positions=(0,))], [[[[1]], [[2j]]]], [[1]])
    assert (campaign.s.dtype, campaign.measured.dtype) == (np.complex64, bool)
    assert repr(campaign) == "Campaign(1 sweeps, 1 ports, 2 points, 1 Hz to 2 Hz)"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"frequency": F[::-1]}, "increasing"),
        ({"frequency": F[:4]}, "require"),
        ({"measured": [True]}, "square"),
        ({"volume": np.nan}, "volume"),
        ({"size": (1, 2, 0)}, "size"),
        ({"auts": -1}, "under test"),
        ({"states": [State()] * 16}, "one position for each"),
        ({"loads": {"open": np.ones(2)}}, "load 'open'"),
        ({"log": {"n": np.ones(2)}}, "log 'n'"),
    ],
)
def test_parts_that_do_not_fit(campaign, change, message):
    with pytest.raises(VrcError, match=message):
        replace(campaign, **change)


def test_chunks_cover_the_campaign(campaign, monkeypatch):
    monkeypatch.setattr(module, "CHUNK_BYTES", 5 * campaign.s[0].nbytes)
    parts = list(campaign.chunks())
    assert [len(s) for _, s in parts] == [5, 5, 5, 1]
    for rows, s in parts:
        np.testing.assert_array_equal(s, campaign.s[rows])
    np.testing.assert_array_equal(campaign.select(range(15, -1, -1)).s, campaign.s[::-1])


@pytest.mark.parametrize(
    ("options", "rows"),
    [
        ({"load": "short", "positions": 1}, [1, 3, 5, 7]),
        ({"load": "open", "angle_step": 2}, [0, 4, 8, 12]),
        ({"where": lambda state: int(state.angle == 90)}, [2, 3, 10, 11]),
        ({"where": np.arange(16) > 13}, [14, 15]),
        ({"where": [5, -1, 5]}, [5, 15, 5]),
    ],
)
def test_select_sweeps(campaign, options, rows):
    part = campaign.select(**options)
    np.testing.assert_array_equal(part.s, campaign.s[rows])
    assert part.log["n"].tolist() == rows
    assert part.states == tuple(campaign.states[row] for row in rows)


def test_select_a_band_and_ports(campaign):
    part = campaign.select(band=("2001MHz", 2.004e9), frequency_step=2, ports=[3, 1])
    np.testing.assert_array_equal(part.s, campaign.s[:, 1::2, ::-2, ::-2])
    np.testing.assert_array_equal(part.loads["open"], F[1::2])
    assert part.states[-1].positions == (2, 1)
    assert {name: curve[0] for name, curve in part.truth.items()} == {
        "eta_rad_2": 1,
        "eta_rad_1": 11,
        "eta_rad_aut": 21,
        "unstirred_share_21": 31,
        "unstirred_share_11": 41,
    }


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"load": "shrt"}, "Did you mean 'short'"),
        ({"where": []}, "No sweep is left"),
        ({"where": [16]}, "from 0 to 15"),
        ({"where": [0.5]}, "whole numbers"),
        ({"band": (1, 2)}, "No frequency"),
        ({"ports": [1, 1]}, "different ports"),
        ({"angle_step": 0}, "1 or more"),
    ],
)
def test_wrong_subsets(campaign, options, message):
    with pytest.raises(VrcError, match=message):
        campaign.select(**options)


def test_truth_and_blinding():
    campaign = full_campaign()
    assert campaign.truth.at("gamma_2", 1.5e9) == pytest.approx(0.3j)
    assert (campaign.blind().truth, campaign.blind().provenance) == (None, {})
    assert (entry(1, 2), entry(2, 10)) == ("21", "10_2")


def test_sweeps_that_cannot_fit_the_memory_are_refused_before_any_is_read(monkeypatch):
    monkeypatch.setattr("vrc.core.limits.available_memory", lambda: 8 * 10**9)
    f, states = np.linspace(1e9, 2e9, 900_000), [State()] * 20_000
    campaign = Campaign(f, states, lambda _: pytest.fail("Read."), np.ones((2, 2), bool))
    with pytest.raises(VrcError, match="576 GB of memory"):
        _ = campaign.s
