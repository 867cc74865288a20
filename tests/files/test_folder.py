import pickle
import shutil
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vrc
from tests.files.samples import FORMS, F, assert_same, folder, full_campaign, noise, told, write
from vrc import State, VrcError
from vrc.compute import threads
from vrc.files.folders import spool

pytestmark = pytest.mark.filterwarnings("ignore::vrc.VrcWarning")


def angles(campaign):
    return [state.angle for state in campaign.states]


def test_numbered_files_are_one_turn(tmp_path):
    s = folder(tmp_path, [f"Mesure été {n}.S2P" for n in range(1, 13)])
    folder(tmp_path, ["thru.s2p", "._Mesure été 1.S2P", "old/Mesure été 13.S2P"])
    (tmp_path / "notes.txt").write_text("1 2 3\n4 5 6\n")
    campaign, text = told(vrc.load, tmp_path, volume=19)
    np.testing.assert_array_equal(campaign.s, s)
    assert campaign.states == tuple(State(30.0 * n) for n in range(12))
    assert campaign.volume == 19
    assert "12 equal steps of one stirrer turn with fixed antennas" in text
    assert "12 equal steps" in campaign.provenance["assumed"][0]
    assert "skipped 4 items: ._Mesure été 1.S2P, notes.txt, old/, thru.s2p" in text
    assert "missing" not in text


def test_notes_among_csv_sweeps_are_skipped(tmp_path):
    for n in (1, 2):
        shutil.copy(FORMS / "keysight_pna_real_imag.csv", tmp_path / f"{n}.csv")
    (tmp_path / "notes.csv").write_text("door,closed\n")
    campaign, text = told(vrc.load, tmp_path)
    assert len(campaign) == 2
    assert "skipped 1 item: notes.csv" in text


@pytest.mark.parametrize(
    ("names", "wanted"),
    [
        (["a_-7.5deg", "a_0deg", "a_7,25deg", "a_7p5deg"], [-7.5, 0, 7.25, 7.5]),
        (["angle-5", "angle-10", "angle-100"], [5, 10, 100]),
        (["0", "7.25", "7,5", "10"], [0, 90, 180, 270]),
        (["run 3 pos9 at 1201", "run 3 pos10 at 1159"], [0, 180]),
        (["23degC_1", "23degC_2"], [0, 180]),
    ],
)
def test_angles_are_read_only_where_names_state_them(names, wanted, tmp_path):
    s = folder(tmp_path, [f"{name}.s2p" for name in names])
    campaign = vrc.load(tmp_path)
    assert angles(campaign) == wanted
    np.testing.assert_array_equal(campaign.s, s)


def test_two_series_in_one_folder_are_pointed_out(tmp_path):
    folder(tmp_path, [f"{load}_{n}.s2p" for load in ("open", "short") for n in (1, 2)])
    assert "not one numbered series" in told(vrc.load, tmp_path)[1]


def test_nested_folders_by_pattern(tmp_path):
    keys = [(p, a, load) for p in (2, 10) for a in ("0", "7,5") for load in ("50 Ω", "open")]
    s = folder(tmp_path, [f"{load}/Pos{p}/{a}.s2p" for p, a, load in keys])
    with pytest.raises(VrcError, match=r"need a pattern.* only one of them, give"):
        vrc.load(tmp_path)
    campaign, text = told(vrc.load, tmp_path, pattern=r"{load}\pos{position}\{angle}.s2p")
    np.testing.assert_array_equal(campaign.s, s)
    assert campaign.states[-1] == State(7.5, (1, 1), 1, "open")
    assert not text


@pytest.mark.parametrize(
    ("pattern", "last"),
    [
        ("{position_1}_{position_2}.s2p", State(0, (1, 2))),
        ("{position}_{step}.s2p", State(240, (1, 1))),
        ("**/{aut_position}_{repeat:02d}.*", State(0, (0, 0), 1, "", 2)),
        ("?_*.s2p", State(300)),
    ],
)
def test_fields(pattern, last, tmp_path):
    folder(tmp_path, [f"{a}_{b}.s2p" for a in (1, 2) for b in (1, 2, 3)])
    assert vrc.load(tmp_path, pattern=pattern).states[-1] == last


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        ("{angel}.s2p", "Did you mean 'angle'"),
        ("x{angle}.s2p", "no file matches.*1_1.s2p"),
        ("{position}_*.s2p", "1_2.s2p and .*1_1.s2p are duplicates"),
        ("{angle}_{step}.s2p", "not both"),
        ("1_{position_3}.s2p", "are 2 port"),
    ],
)
def test_wrong_patterns(pattern, message, tmp_path):
    folder(tmp_path, ["1_1.s2p", "1_2.s2p"])
    with pytest.raises(VrcError, match=message):
        vrc.load(tmp_path, pattern=pattern)


TURN = [f"{a}" for a in range(0, 360, 30)]


@pytest.mark.parametrize(
    ("names", "pattern", "message"),
    [
        (["p1", "p2", "p5", "p6"], None, "missing number 3 to 4 after {}p2.s2p"),
        (TURN[:2] + TURN[3:], "{angle}.s2p", "missing angle 60 after {}30.s2p"),
        (TURN[:-1], "{angle}.s2p", "missing angle 330 after {}300.s2p"),
        ([*TURN, "360"], "{angle}.s2p", "{}0.s2p are a full turn apart"),
        (["a0", "a5", "b0"], "{load}{angle}.s2p", "missing angle 5 beside {}b0.s2p"),
        (["a_1", "a_2", "b_1"], "{load}_{position}.s2p", "missing load 'b' beside {}a_2.s2p"),
    ],
)
def test_gaps_are_named(names, pattern, message, tmp_path):
    folder(tmp_path, [f"{name}.s2p" for name in names])
    assert message.format(str(tmp_path / "_")[:-1]) in told(vrc.load, tmp_path, pattern=pattern)[1]


def test_odd_files_are_named(tmp_path):
    s = folder(tmp_path, ["p1.s2p", "p2.s2p", "p3.s2p"])
    write(tmp_path / "p3.s2p", s[0], F + 0.5)
    campaign, text = told(vrc.load, tmp_path)
    assert f"p3.s2p has the same data as {tmp_path / 'p1.s2p'}" in text
    np.testing.assert_array_equal(campaign.frequency, F)
    write(tmp_path / "p3.s2p", s[2], F + 1e3)
    with pytest.raises(VrcError, match=r"p3.s2p has a different frequency grid.*2.000001 GHz"):
        vrc.load(tmp_path)
    write(tmp_path / "p3.s2p", s[2] * [[1, 1], [1, np.nan]])
    with pytest.raises(VrcError, match=r"p3.s2p has S11, S21, S12 of.*ports="):
        vrc.load(tmp_path)
    np.testing.assert_array_equal(vrc.load(tmp_path, ports=[1]).s, np.array(s)[..., :1, :1])


@pytest.mark.parametrize("pattern", [None, "{parameter}_pos{step}.s1p"])
def test_one_file_for_each_parameter(pattern, tmp_path):
    s = noise(3, 5, 2, 2)
    for n in range(3):
        for i, j in ((0, 0), (1, 0), (1, 1)):
            path = tmp_path / f"S{i + 1}{j + 1}_pos{n}.s1p"
            write(path, s[n, :, i, j])
            path.write_text("!freq ReS11 ImS11\n" + path.read_text())
    s[..., 0, 1] = np.nan
    np.testing.assert_array_equal(vrc.load(tmp_path, pattern=pattern).s, s)
    shutil.copy(FORMS / "s21_saved_as_one_port.s1p", path)
    with pytest.raises(VrcError, match=r"S22_pos2.s1p should hold S22, but says S21"):
        vrc.load(tmp_path, pattern=pattern)
    path.unlink()
    with pytest.raises(VrcError, match=r"S11_pos2.s1p: the S22 file of this sweep is missing"):
        vrc.load(tmp_path, pattern=pattern)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_table_of_states(encoding, tmp_path):
    s = folder(tmp_path, ["sub/é.s2p", "a.s2p", "unlisted.s2p"])
    table = (
        "Run 4;;;\n\nFile name;Angle (deg);Position;Load;Who\n"
        "SUB\\É.s2p;7,5;12; open ;me\n;;;;\na.s2p;0;3;court-circuité\n"
    )
    (path := tmp_path / "States.csv").write_text(table, encoding)
    campaign, text = told(vrc.load, tmp_path)
    assert campaign.states == (State(7.5, (1, 1), 1, "open"), State(0, (0, 0), 0, "court-circuité"))
    np.testing.assert_array_equal(campaign.s, s[:2])
    assert "unlisted.s2p" in text
    assert "Who" in text
    assert ("Windows-1252" in text) == (encoding == "cp1252")
    assert vrc.load(path.rename(tmp_path / "log.txt")).states == campaign.states


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("c.s2p,0,1", "line 3: the file 'c.s2p' is missing"),
        ("../b.s2p,0,1", "not within"),
        ("a.s2p,5,1", "listed twice"),
        ("b.s2p,0,1", "duplicates"),
        ("b.s2p,7,5,1", "line 3: 4 cells under 3 titles"),
        ("b.s2p,nan,1", "states.csv, line 3: 'angle' has no value"),
        ("b.s2p,5,", "b.s2p: its position is empty"),
    ],
)
def test_wrong_tables(rows, message, tmp_path):
    folder(tmp_path, ["a.s2p", "b.s2p"])
    (tmp_path / "states.csv").write_text(f"file,angle,position\na.s2p,0,1\n{rows}\n")
    with pytest.raises(VrcError, match=message):
        vrc.load(tmp_path)


def test_an_open_quote_in_the_titles(tmp_path):
    (tmp_path / "states.csv").write_text('"file,angle\na.s2p,0\n')
    with pytest.raises(VrcError, match="quote"):
        vrc.load(tmp_path)


def test_export_then_import_returns_the_campaign(tmp_path):
    campaign = full_campaign()
    campaign.sweeps[1, 2, 0, 0], campaign.sweeps[2] = np.nan, 0
    campaign.export(tmp_path / "out")
    back, text = told(vrc.load, tmp_path / "out")
    assert_same(back, campaign)
    assert not text
    assert ",'=1+1," in (tmp_path / "out/states.csv").read_text("utf-8")
    assert {path.parent for path in tmp_path.rglob("*.s2p")} == {tmp_path / "out"}
    assert_same(vrc.load(tmp_path / "out", ports=[2]), campaign.select(ports=[2]))


def test_an_export_can_be_edited(tmp_path):
    campaign = full_campaign()
    campaign.export(tmp_path)
    lines = (table := tmp_path / "states.csv").read_bytes().split(b"\n")
    table.write_bytes(b"\n".join([lines[0], *lines[2:]]))
    assert_same(vrc.load(tmp_path), campaign.select([1, 2]))


@given(st.lists(st.text(st.characters(codec="utf-8", min_codepoint=1)), min_size=1, max_size=3))
def test_any_load_name_comes_back(tmp_path_factory, loads):
    states = [State(load=load) for load in loads]
    campaign = vrc.Campaign(F, states, noise(len(loads), 5, 2, 2), np.ones((2, 2)))
    campaign.export(path := tmp_path_factory.mktemp("loads"))
    assert_same(vrc.load(path), campaign)


def test_threads_and_a_spool_on_disk_keep_the_order_and_little_memory(tmp_path, monkeypatch):
    s = noise(150, 2000, 2, 2)
    vrc.Campaign.from_arrays(1e9 + np.arange(2000), s).export(tmp_path)
    vrc.files.read_sweep(tmp_path / "sweep_001.s2p")
    monkeypatch.setattr(spool, "MEMORY_BYTES", 1)
    monkeypatch.setattr(threads, "count", lambda: 2)
    seen = []
    tracemalloc.start()
    campaign = vrc.load(tmp_path, pattern="*.s2p", progress=lambda *done: seen.append(done))
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < s.nbytes / 5
    assert seen[-1] == (150, 150)
    shutil.rmtree(tmp_path)  # no file is parsed again
    np.testing.assert_array_equal(campaign.read([7, 3, -1]), s[[7, 3, -1]])
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(campaign)).s, s)
