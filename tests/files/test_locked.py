"""A file that cannot be read for now is not called damaged."""

import errno
import os
import subprocess
import sys

import h5py
import pytest

import vrc
from tests.files.samples import full_campaign

HOLD = "import h5py, sys; f = h5py.File(sys.argv[1], 'r+'); print('open', flush=True); input()"


@pytest.fixture
def path(tmp_path):
    full_campaign().save(tmp_path / "run.h5")
    return tmp_path / "run.h5"


@pytest.mark.skipif("HDF5_USE_FILE_LOCKING" in os.environ, reason="locks may be switched off")
@pytest.mark.skipif(sys.platform == "win32", reason="there the lock also stops plain reads")
def test_a_campaign_that_another_process_has_open(path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", HOLD, path], **pipes) as other:
        assert other.stdout.readline() == "open\n"
        with pytest.raises(vrc.VrcError, match="is locked by another program"):
            vrc.load(path)
        other.communicate("\n")
    assert len(vrc.load(path)) == len(full_campaign())


@pytest.mark.parametrize(
    ("error", "said"),
    [
        (OSError(0, "unable to lock file, errno = 0, Win32 GetLastError() = 33"), "is locked"),
        (OSError(errno.ENOLCK, "unable to lock file"), "HDF5_USE_FILE_LOCKING"),
        (OSError("file is already open for write (may use <h5clear file>)"), "marked as open"),
        (OSError(errno.EMFILE, "unable to open file"), "could not be read: Too many open files"),
    ],
)
def test_other_causes_outside_the_file(path, monkeypatch, error, said):
    def refuse(*_):
        raise error

    opened_before = vrc.load(path)
    monkeypatch.setattr(h5py, "File", refuse)
    with pytest.raises(vrc.VrcError, match=said) as on_opening:
        vrc.load(path)
    with monkeypatch.context() as patch, pytest.raises(vrc.VrcError, match=said) as on_reading:
        patch.setattr(type(path), "open", refuse)
        opened_before.read([0])
    assert "damaged" not in f"{on_opening.value} {on_reading.value}"
