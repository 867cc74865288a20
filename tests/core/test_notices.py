import copy
import json
import pickle
import sys
import threading
import warnings
from pathlib import Path

import numpy as np
import pytest

from vrc import Result, VrcWarning
from vrc.core.notices import Note, Notice, as_json, collect, for_command_line, note, warn


def test_a_notice_is_its_text_and_keeps_its_code_in_a_copy():
    notice = Note("skipped-files", "Skipped 2 files.", count=np.int64(2), code="x")
    assert notice == "Skipped 2 files."
    for twin in (pickle.loads(pickle.dumps(notice)), copy.deepcopy(notice), notice.reworded("a")):
        assert (twin.code, twin.kind) == ("skipped-files", "note")
        assert twin.values == {"count": 2, "code": "x"}
    assert json.loads(json.dumps(as_json(notice)))["values"]["count"] == 2


def test_a_python_filter_takes_one_code_and_leaves_the_others():
    with warnings.catch_warnings(record=True, action="always") as seen:
        warnings.simplefilter("ignore", VrcWarning.of("skipped-files"))
        note("skipped-files", "Skipped.")
        warn("journal-damaged", "Damaged.", sweep=3)
    (only,) = (pickle.loads(pickle.dumps(each.message)) for each in seen)
    assert isinstance(only, VrcWarning)
    assert (only.code, only.values, str(only)) == ("journal-damaged", {"sweep": 3}, "Damaged.")
    # This is how pytest-xdist passes a warning from a worker.
    assert getattr(sys.modules[type(only).__module__], type(only).__name__) is seen[0].category


def test_collecting_in_one_thread_leaves_the_others_alone():
    with pytest.warns(VrcWarning, match="Elsewhere") as raised, collect() as kept:
        warn("no-worker", "Here.")
        other = threading.Thread(target=warn, args=("no-worker", "Elsewhere."))
        other.start()
        other.join()
    assert kept == [Notice("no-worker", "Here.")]
    assert len(raised) == 1


@pytest.mark.parametrize(
    ("keyword", "flag"),
    [
        ("late_time=True", "--late-time"),
        ("corrections=False", "--no-corrections"),
        ("feed_delay=...", "--feed-delay"),
        ('window="50MHz"', "--window 50MHz"),
        ("ports=[1, 2]", "--ports 1,2"),
        ('loads={"open": 0.94}', "--load open=0.94"),
        ('loads={"open": 0.94, "match": 0}', "--load open=0.94 --load match=0"),
        ("select(band=...)", "--band"),
        ('select(band=("2GHz", "3GHz"))', "--band 2GHz:3GHz"),
        ('select(load="open")', "--only-load open"),
        ('pattern="{load}/{angle}.s2p"', '--pattern "{load}/{angle}.s2p"'),
    ],
)
def test_the_command_line_names_the_flag(keyword, flag):
    assert for_command_line(f"Use `{keyword}`, or `vrc show`.") == f"Use {flag}, or `vrc show`."


def test_a_result_holds_notices_and_can_drop_them_by_code():
    mine = Notice("my-own", "Mine.", gamma=np.array([1j]), file=Path("a.s2p"))
    result = Result("m", [2e9], {"x": 1.0}, warnings=["Plain.", mine])
    assert [notice.code for notice in result.warnings] == ["other", "my-own"]
    assert mine.values == {"gamma": [[0, 1]], "file": "a.s2p"}
    with warnings.catch_warnings(action="error"):
        assert result.ignore("my-own", "fixed-antennas").warnings == ("Plain.",)
    for wrong in (result.ignore, VrcWarning.of):
        with pytest.warns(VrcWarning, match="Did you mean 'fixed-antennas'"):
            wrong("fixed_antennas")
