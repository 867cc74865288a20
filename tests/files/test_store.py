import errno
import os
import pickle
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

import vrc
from tests.files.samples import DATA, assert_same, full_campaign
from vrc import VrcError
from vrc.files import store


@pytest.fixture
def path(tmp_path):
    full_campaign().save(tmp_path / "run.h5")
    return tmp_path / "run.h5"


def test_every_field_comes_back(path):
    assert_same(vrc.load(path), full_campaign())
    assert_same(pickle.loads(pickle.dumps(vrc.load(path))), full_campaign())


def test_version_1_stays_readable():
    assert_same(vrc.load(DATA / "formats/campaign-v1.h5"), full_campaign())


def test_plain_h5py_reads_the_documented_layout(path):
    campaign = full_campaign()
    with h5py.File(path) as file:
        assert (file.attrs["format"], file.attrs["format_version"]) == ("vrc-campaign", 1)
        np.testing.assert_array_equal(file["s"], campaign.s, strict=True)
        assert file["states/position"][0].tolist() == [3, 0]
        assert [*file["loads"]] == ["open", "a%2Fb", "%2E"]


@pytest.mark.parametrize("rows", [[2, 0, 1], [1, 1, 2], [-1], []])
def test_any_rows(path, rows):
    np.testing.assert_array_equal(vrc.load(path).read(rows), full_campaign().s[rows])


@pytest.mark.parametrize(
    ("dtype", "options"),
    [("c8", {"compression": "gzip"}), ("c8", {"chunks": (2, 3, 2, 2)}), ("c16", {}), (">c8", {})],
)
def test_sweeps_that_another_program_stored_differently(path, dtype, options):
    s = full_campaign().s
    with h5py.File(path, "r+") as file:
        del file["s"]
        file.create_dataset("s", data=s.astype(dtype), **options)
    np.testing.assert_array_equal(vrc.load(path).read([2, 0, 1]), s[[2, 0, 1]])


def test_a_disk_error_in_the_background_leaves_no_file(tmp_path, monkeypatch):
    errors = [OSError(errno.EIO, "Input/output error")]

    def fail_once(_):  # the system reports such an error only once
        if errors:
            raise errors.pop()

    monkeypatch.setattr(store, "_MIN_FLUSH_BYTES", 1)
    monkeypatch.setattr(os, "fsync", fail_once)
    recorder, campaign = store.FileRecorder(tmp_path / "a.h5", False), full_campaign()
    with pytest.raises(OSError, match="Input/output"), recorder.open(campaign, campaign.states):
        recorder.append(campaign.s, {})
    assert not [*tmp_path.iterdir()]


def test_a_log_that_gains_columns_after_the_first_sweep(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "_MOVE_BYTES", 100)
    recorder, campaign = store.FileRecorder(tmp_path / "a.h5", False), full_campaign()
    late = {f"late {n}": np.array([n, n + 1.0]) for n in range(30)}
    with recorder.open(campaign, campaign.states):
        recorder.append(campaign.s[:1], {})
        recorder.append(campaign.s[1:], late)
    np.testing.assert_array_equal(recorder.campaign().s, campaign.s)
    with h5py.File(tmp_path / "a.h5") as file:
        np.testing.assert_array_equal(file["s"], campaign.s)
    np.testing.assert_array_equal(recorder.campaign().log["late 7"], [np.nan, 7, 8])


@pytest.mark.parametrize("columns", [0, 9, 200])
def test_the_layout_takes_no_memory_for_the_sweeps(tmp_path, columns):
    header = vrc.Campaign.header(np.linspace(1e9, 2e9, 1000), np.ones((2, 2), bool))
    recorder = store.FileRecorder(tmp_path / "a.h5", False)
    with pytest.raises(ZeroDivisionError), recorder.open(header, [vrc.State(0, (0, 0))] * 1000):
        recorder.append(np.zeros((1, 1000, 2, 2)), {f"{n}": np.zeros(1) for n in range(columns)})
        image, start, end = recorder._layout()
        raise ZeroDivisionError
    assert end - start == 32_000_000
    assert len(image) < start + 100_000


def test_odd_names_and_provenance(tmp_path):
    campaign = replace(
        full_campaign(),
        loads={name: np.zeros(4, complex) for name in ("", "%", "..", "/")},
        provenance={"seed": np.int64(3), "file": Path("a")},
    )
    back = campaign.save(tmp_path / "a.h5")
    assert [*back.loads] == [*campaign.loads]
    assert back.provenance == {"seed": 3, "file": "a"}


def test_a_campaign_can_replace_its_own_file(path):
    opened = vrc.load(path)
    with pytest.raises(VrcError, match="force"):
        opened.save(path)
    assert_same(opened.select([2]).save(path, force=True), full_campaign().select([2]))
    with pytest.raises(VrcError, match="has changed"):
        opened.read([0])


def virtual(file, name):
    layout = h5py.VirtualLayout((3, 4, 2, 2), np.complex64)
    layout[:] = h5py.VirtualSource("other.h5", "s", (3, 4, 2, 2))
    file.create_virtual_dataset(name, layout)


def declared(shape, dtype=float, **options):
    return lambda file, name: file.create_dataset(name, shape, dtype, **options)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("s", h5py.ExternalLink("other.h5", "s"), "is a link"),
        ("states", h5py.ExternalLink("other.h5", "states"), "is a link"),
        ("log/time_s", h5py.SoftLink("/frequency_hz"), "is a link"),
        ("s", virtual, "not an array held in this file"),
        ("frequency_hz", declared((4,), external=[("other.h5", 0, 32)]), "not an array held"),
        ("frequency_hz", declared((10**11,), chunks=(9,)), "does not hold"),
        ("frequency_hz", declared((4,), "S100000"), "neither numbers nor text"),
        ("states/angle_deg", declared((1_000_001,), chunks=(9,)), "over the limit"),
        ("s", declared((3, 4, 2, 2), np.complex64), "never written"),
        ("s", np.zeros((3, 4, 2, 2)), "complex numbers were expected"),
        ("s", np.zeros((2, 4, 2, 2), complex), "has the shape"),
        ("frequency_hz", [4, 3, 2, 1], "increasing"),
        ("states/angle_deg", [0, 1, np.nan], "angle must be a number"),
        ("log/time_s", ["a", "b", "c"], "must be 3 numbers"),
        ("truth/gamma_2", ["a", "b", "c", "d"], "must be 4 numbers"),
        ("provenance", "{", "damaged"),
        ("measured", None, "missing"),
    ],
)
def test_wrong_content(path, name, value, message):
    full_campaign().save(path.with_name("other.h5"))
    with h5py.File(path, "r+") as file:
        del file[name]
        if callable(value):
            value(file, name)
        elif value is not None:
            file[name] = value
    with pytest.raises(VrcError, match=f"run.h5.*{message}"):
        vrc.load(path)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("format", "other", "not a vrc campaign"),
        ("format_version", 2, "Upgrade vrc"),
        ("size_m", [1, 2], "three lengths"),
        ("volume_m3", "large", "damaged"),
    ],
)
def test_wrong_attributes(path, name, value, message):
    with h5py.File(path, "r+") as file:
        file.attrs[name] = value
    with pytest.raises(VrcError, match=message):
        vrc.load(path)


def test_a_wrong_byte_in_the_type_of_a_text(path):
    data = bytearray(path.read_bytes())
    data[data.index(b"format\0\0\x19") + 9] = 7
    path.write_bytes(data)
    with pytest.raises(VrcError, match="damaged"):
        vrc.load(path)


def test_a_cut_off_file(path):
    data = path.read_bytes()
    for length in (8, 600, len(data) - 1):
        path.write_bytes(data[:length])
        with pytest.raises(VrcError, match="cut off"):
            vrc.load(path)
