"""The order and the parameters that names give, and the check of that order against the data."""

from datetime import datetime, timedelta

import numpy as np
import pytest

import vrc
from tests.files.samples import advice, folder, full_campaign, noise, noticed, workbook, write
from vrc import State, VrcError
from vrc.files.folders.names import read_names
from vrc.files.order import check_order


def steps(names, tmp_path):
    listing = read_names({name: tmp_path / name for name in sorted(names)})
    found = [int(listing.files[tmp_path / name]["step"]) for name in names]
    return found, {notice.code for notice in listing.notices}


@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y-%m-%d_%H-%M-%S", "%Y-%m-%d_%H-%M-%S.%f", "%Y%m%d_%H%M%S", "%Y%m%dT%H%M%S"),
        *("%Y%m%d%H%M%S", "%Y%m%d%H%M%S%f", "%Y_%m_%d_%H_%M_%S_%f", "%d.%m.%Y %H.%M.%S"),
        *("%d-%m-%Y-%H-%M-%S", "%m-%d-%Y %I-%M-%S %p", "%d%m%Y_%H%M%S", "%y%m%d_%H%M%S"),
        *("%d-%m-%y %Hh%Mm%Ss", "%d-%b-%Y %H_%M_%S", "%a %b %d %H-%M-%S %Y", "%B %d, %Y %H.%M"),
        *(
            "%H-%M-%S_%Y-%m-%d",
            "%H-%M-%S",
            "%H%M%S",
            "%Hh%M",
            "%d%b %H%M%S",
            "%Y-%m-%d_%H%M",
            "unix",
        ),
    ],
)
@pytest.mark.parametrize("day", [(2023, 12, 31), (2024, 3, 5)])
def test_times_give_the_order_across_midnight(spelling, day, tmp_path):
    start = datetime(*day, 23, 41, 10)
    times = [start + timedelta(seconds=67.3 * n) for n in range(30)]
    stamps = [f"{t.timestamp():.0f}" if spelling == "unix" else t.strftime(spelling) for t in times]
    names = [f"horn 2400MHz {stamp}.s2p" for stamp in stamps]
    assert steps(names, tmp_path) == (list(range(30)), {"equal-steps-assumed"})


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["000001", "000002", "000003", "000005"], [1, 2, 3, 5]),
        (["20240305_0001", "20240305_0002", "20240305_0003", "20240305_0005"], [1, 2, 3, 5]),
        (["n1 14-22-10", "n2 16-00-00", "n3 14-22-20"], [1, 2, 3]),  # n2 was measured again
        (["31-03-2024_1", "31-03-2024_2", "01-04-2024_1"], [0, 1, 2]),
    ],
)
def test_counters_beside_and_like_times(names, expected, tmp_path):
    assert steps([f"{name}.s2p" for name in names], tmp_path)[0] == expected


def test_dates_with_two_orders_are_refused_and_a_table_helps(tmp_path):
    names = ["02-01-2024 10-00-00.s2p", "01-02-2024 10-00-00.s2p"]
    s = folder(tmp_path, names)
    with pytest.raises(VrcError, match=r"day or the month first.*states.csv"):
        vrc.load(tmp_path)
    (tmp_path / "states.csv").write_text("\n".join(["file", *names]))
    np.testing.assert_array_equal(noticed(vrc.load, tmp_path)[0].s, s)


def test_times_in_a_field_of_a_pattern(tmp_path):
    s = folder(tmp_path, ["a 235950.s2p", "a 235958.s2p", "a 000007.s2p"])
    campaign, notices = noticed(vrc.load, tmp_path, pattern="a {step}.s2p")
    np.testing.assert_array_equal(campaign.s, s)
    assert [*notices] == ["ordered-by-time"]


@pytest.mark.parametrize(
    ("names", "last"),
    [
        ([f"Horn Position {n}.s2p" for n in (1, 2, 3)], State(0, (2, 2))),
        ([f"pos{p}_{n:03}.s2p" for p in (1, 2) for n in (1, 2)], State(180, (1, 1))),
        ([f"14-22-{10 * n}_pos{n}.s2p" for n in (1, 2)], State(0, (1, 1))),
    ],
)
def test_the_suggested_pattern_works(names, last, tmp_path):
    folder(tmp_path, names)
    note = noticed(vrc.load, tmp_path)[1]["equal-steps-assumed"]
    assert vrc.load(tmp_path, **advice(note)).states[-1] == last


@pytest.mark.parametrize(
    ("names", "sweeps", "measured"),
    [
        (["measS21_1", "measS21_2"], 2, [0, 0, 1, 0]),
        (["1_DATAS12", "2_DATAS12"], 2, [0, 1, 0, 0]),
        (["hornS11_1", "hornS21_1", "hornS11_2", "hornS21_2"], 2, [1, 0, 1, 0]),
        (["S1_1", "S1_2", "S1_3"], 3, [1]),
        (["pos11", "pos12", "pos21", "pos22"], 4, [1]),
        ([f"S{n}" for n in range(8, 14)], 6, [1]),
        ([f"S{i}_{j} n{n}" for i in (1, 2) for j in (1, 2) for n in (1, 2)], 2, [1, 1, 1, 1]),
    ],
)
def test_parameters_in_names(names, sweeps, measured, tmp_path):
    for n, name in enumerate(names):
        write(tmp_path / f"{name}.s1p", noise(5, 1, 1, seed=n))
    campaign, notices = noticed(vrc.load, tmp_path)
    assert (len(campaign), campaign.measured.ravel().tolist()) == (sweeps, measured)
    if note := notices.get("parameter-from-name"):
        assert noticed(vrc.load, tmp_path, **advice(note))[0].measured.tolist() == [[True]]


def test_an_unclear_parameter_in_the_names(tmp_path):
    for n in (1, 2):
        write(tmp_path / f"HORNS21_{n}.s1p", noise(5, 1, 1, seed=n))
    doubt = noticed(vrc.load, tmp_path)[1]["unclear-parameter-in-names"]
    assert noticed(vrc.load, tmp_path, **advice(doubt))[0].measured[1, 0]


@pytest.mark.parametrize(
    "names",
    [["1/0.s2p", "1/90.s2p"], ["a.001", "a.002"], ["a1.tsp", "a2.tsp"]],
)
def test_the_remedy_for_a_folder_with_no_known_file(names, tmp_path):
    s = folder(tmp_path, names)
    with pytest.raises(VrcError, match="holds no sweep file") as caught:
        vrc.load(tmp_path)
    np.testing.assert_array_equal(noticed(vrc.load, tmp_path, **advice(caught.value))[0].s, s)


def test_a_file_with_an_odd_name_can_be_included(tmp_path):
    folder(tmp_path, ["a1.s2p", "a2.s2p", "a3.s2p", "last.s2p"])
    note = noticed(vrc.load, tmp_path)[1]["odd-names-skipped"]
    assert len(noticed(vrc.load, tmp_path, **advice(note))[0]) == 4


def test_state_tables_as_people_edit_them(tmp_path):
    full_campaign().select([0, 1]).export(tmp_path)
    text = (table := tmp_path / "states.csv").read_text("utf-8")
    table.write_text(text.replace(",", ", "), "utf-8")
    campaign = vrc.load(tmp_path)
    assert (campaign.load_names, len(campaign.log)) == (("=1+1", "open"), 2)
    table.write_text(text.replace("open", "op\0en"), "utf-8")
    with pytest.raises(VrcError, match="line 2: there is a zero byte"):
        vrc.load(tmp_path)
    table.write_text(text.replace("'=1+1", " Open"), "utf-8")
    assert "similar-loads" in noticed(vrc.load, tmp_path)[1]
    folder(tmp_path / "own", ["a.s2p", "b.s2p"])
    rows = [["File name", "Tuner angle"], [None, "rad"], ["a.s2p", 0], ["b.s2p", np.pi]]
    path = workbook(tmp_path / "own/states.xlsx", {"Run": [["Run 4"], *rows]})
    assert vrc.load(path).states == vrc.load(path.parent).states == (State(0), State(180))


def turn(seed, width, count=72, points=256):
    """Sweeps whose correlation over the angle is Gaussian, and this many steps wide."""
    harmonics = np.exp(-((np.pi * width * np.fft.fftfreq(count)) ** 2))
    return np.fft.ifft(harmonics[:, None] * noise(count, points, seed=seed), axis=0)


def codes(x):
    return [*noticed(check_order, x, [State(float(n)) for n in range(len(x))])[1]]


@pytest.mark.parametrize("seed", range(5))
def test_the_data_contradict_a_wrong_order_only(seed):
    shuffled = np.random.default_rng(seed).permutation(72)
    for width in (0, 1, 3, 12):
        assert not codes(turn(seed, width))
        assert codes(turn(seed, width)[shuffled]) == ["order-contradicted"] * (width > 0)
    assert codes(np.tile(turn(seed, 0, 36), (2, 1))) == ["sweeps-repeat"]
    # Within one coherence bandwidth, a chance partner is as good in both halves of the band.
    assert not codes(noise(72, 2, seed=seed) @ np.linspace([1, 0], [0, 1], 256).T)


def test_a_folder_and_an_array_file_in_the_wrong_order(tmp_path):
    f, x = 2e9 + 1e6 * np.arange(64), turn(0, 2, 24, 64)
    x = x[np.random.default_rng(0).permutation(24)]
    for n, sweep in enumerate(x):
        write(tmp_path / f"{n}.s1p", sweep[:, None, None], f)
    campaign, notices = noticed(vrc.load, tmp_path)
    assert campaign.provenance["doubtful"][0].code == "order-contradicted"
    assert not noticed(vrc.load, tmp_path, **advice(notices["order-contradicted"]))[1]
    np.savez(tmp_path / "a.npz", f=f, S21=x)
    assert "order-contradicted" in noticed(vrc.load, tmp_path / "a.npz")[1]
