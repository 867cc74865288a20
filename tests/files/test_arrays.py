import contextlib
import io
import struct
import zipfile
import zlib

import h5py
import numpy as np
import pytest
import scipy.io
import skrf
from skrf.networkSet import NetworkSet

import vrc
from tests.files.samples import F, full_campaign, noise, told
from vrc import Campaign, State, VrcError

pytestmark = pytest.mark.filterwarnings("ignore::vrc.VrcWarning")

S = noise(3, 4, 5, 2, 2)  # position, angle, frequency, port, port
ANGLES = np.array([0, 10, 20, 45.0])


def check(campaign):
    np.testing.assert_array_equal(campaign.s, S.reshape(12, 5, 2, 2))
    np.testing.assert_array_equal(campaign.frequency, F)
    assert campaign.states == tuple(State(a, (p, p)) for p in range(3) for a in ANGLES)


def save_73(path, variables):
    """As MATLAB does: HDF5 after 512 bytes of heading, reversed axes, and a compound type."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in variables.items():
            array = np.atleast_2d(array).T
            if text := array.dtype.kind == "U":
                array = np.ascontiguousarray(array).view(np.uint32).T.astype(np.uint16)
            if array.dtype.kind == "c":
                array = np.rec.fromarrays([array.real, array.imag], names="real,imag")
            file[name] = array
            file[name].attrs["MATLAB_class"] = np.bytes_("char" if text else "double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def save_npz(path, variables):
    with path.open("wb") as file:
        np.savez_compressed(file, **variables)


SAVERS = {
    "5": lambda path, v: scipy.io.savemat(str(path), v, appendmat=False),
    "7": lambda path, v: scipy.io.savemat(str(path), v, appendmat=False, do_compression=True),
    "7.3": save_73,
    "npz": save_npz,
}


@pytest.mark.parametrize("order", [(0, 1, 2, 3, 4), (3, 4, 2, 1, 0), (2, 3, 0, 4, 1)])
def test_axes_by_name_or_by_length(order):
    names = [("position", "angle", "frequency", "port", "port")[axis] for axis in order]
    check(Campaign.from_arrays(F, S.transpose(order), axes=names, angles=ANGLES))
    campaign, text = told(Campaign.from_arrays, F, S.transpose(order)[None], angles=ANGLES)
    check(campaign)
    assert ", ".join(names) in text


def test_one_array_for_each_parameter_and_falling_frequencies():
    campaign, text = told(Campaign.from_arrays, F[::-1], {"S12": S[0, :, ::-1, 0, 1].T})
    assert campaign.measured.tolist() == [[False, True], [False, False]]
    np.testing.assert_array_equal(campaign.s[..., 0, 1], S[0, ..., 0, 1])
    assert [state.angle for state in campaign.states] == [0, 90, 180, 270]
    assert "sorted" in text
    assert "equal steps" in text


def test_a_campaigns_own_layout_needs_no_names():
    for s in (S[0, :2], S[0, :1, :, :1, :1]):
        np.testing.assert_array_equal(Campaign.from_arrays(F, s).s, s)


def test_nan_on_an_unused_port():
    s = S[0].copy()
    s[2, 1, 1, 1] = np.nan
    with pytest.raises(VrcError, match=r"Sweep 3: S22 is not a number at 2.001 GHz.*ports=\[1\]"):
        Campaign.from_arrays(F, s)
    np.testing.assert_array_equal(Campaign.from_arrays(F, s, ports=[1]).s, s[..., :1, :1])


@pytest.mark.parametrize(
    ("s", "options", "message"),
    [
        (S, {}, "do not identify the axes"),
        ({"S21": noise(5, 5)}, {}, "do not identify the axes"),
        (noise(4, 5), {}, "parameter is not known"),
        (noise(4, 6, 2, 2), {}, "No axis"),
        (abs(S), {}, "with their phase"),
        (S[0], {"axes": "angle,freqency,port,port"}, "Did you mean 'frequency'"),
        (S[0], {"axes": "frequency,angle,port,port"}, "length 4, not 5"),
        (S[0], {"axes": "angle,frequency"}, "2 axes are named"),
        (S[0], {"angles": [0, 1, 2, np.nan]}, "angle must be a number"),
        ({"gain": S}, {}, "must name a parameter"),
    ],
)
def test_wrong_arrays(s, options, message):
    with pytest.raises(VrcError, match=message):
        Campaign.from_arrays(F, s, **options)


@pytest.mark.parametrize("kind", SAVERS)
def test_files_are_known_by_their_content(kind, tmp_path):
    variables = {"Freq_GHz": F / 1e9, "data": S.T.swapaxes(0, 1), "angles": ANGLES, "volume": 19.0}
    SAVERS[kind](path := tmp_path / "run.dat", {**variables, "gain": 3.0})
    campaign, text = told(vrc.load, path)
    check(campaign)
    assert campaign.volume == 19
    assert "skipped the variables gain" in text
    SAVERS[kind](path, {**variables, "other": 2 * S})
    with pytest.raises(VrcError, match="could each be the sweeps"):
        vrc.load(path)
    check(vrc.load(path, axes="data: port,port,frequency,angle,position"))
    SAVERS[kind](path, {"f": F, "S21": S[:2, ..., 1, 0], "loads": np.array(["open", "shrt"])})
    assert vrc.load(path).states[1] == State(load="shrt")


def test_matlab_73_structures_and_cells(tmp_path):
    variables = {"m/f": F, "m/S11": S[0, :2, :, 0, 0], "#refs#/a": ["open"], "#refs#/b": ["50 Ω"]}
    save_73(path := tmp_path / "a.mat", variables)
    with h5py.File(path, "r+") as file:
        file["m/loads"] = np.array([[file[f"#refs#/{k}"].ref for k in "ab"]], h5py.ref_dtype)
    assert [state.load for state in vrc.load(path).states] == ["open", "50 Ω"]
    with h5py.File(path, "r+") as file:
        file["m/more"] = h5py.ExternalLink("other.mat", "/")
    with pytest.raises(VrcError, match="is a link"):
        vrc.load(path)


def test_matlab_structures_cells_and_version_4(tmp_path):
    loads = np.array(["open", "50 Ω"], object)
    scipy.io.savemat(tmp_path / "a.mat", {"m": {"f": F, "S11": S[0, :2, :, 0, 0], "loads": loads}})
    assert vrc.load(tmp_path / "a.mat").load_names == ("50 Ω", "open")
    scipy.io.savemat(tmp_path / "a.mat", {"f": F, "S11": S[0, :, :, 0, 0]}, format="4")
    np.testing.assert_array_equal(vrc.load(tmp_path / "a.mat").s, S[0, ..., :1, :1])


@pytest.mark.parametrize("kind", ["5", "7", "npz"])
def test_a_wrong_byte_or_a_cut_gives_our_own_error(kind, tmp_path):
    SAVERS[kind](path := tmp_path / "a.mat", {"f": F[:3], "S21": noise(3, 2)})
    data = path.read_bytes()
    for at in range(0 if kind == "npz" else 120, len(data), 2 if kind == "5" else 3):
        path.write_bytes(data[:at] + b"\x70" + data[at + 1 :])
        with contextlib.suppress(VrcError):
            vrc.load(path)
        path.write_bytes(data[:at])
        with pytest.raises(VrcError, match=r"a\.mat"):
            vrc.load(path)


def test_small_files_that_declare_huge_arrays(tmp_path):
    path = tmp_path / "a.mat"
    packed = zlib.compress(struct.pack("<II", 14, 2**32 - 8))
    element = struct.pack("<II", 15, len(packed)) + packed
    path.write_bytes(b"MATLAB 5.0".ljust(124) + b"\0\1IM" + element)
    with pytest.raises(VrcError, match="cut off"):
        vrc.load(path)
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<c16", "fortran_order": False, "shape": (10**6, 10**6)}
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("S.npy", header.getvalue())
    with pytest.raises(VrcError, match="damaged"):
        vrc.load(path)
    save_73(path, {"f": F})
    with h5py.File(path, "r+") as file:
        file.create_dataset("S", (10**6, 10**6), complex, chunks=(9, 9))
    with pytest.raises(VrcError, match="does not hold"):
        vrc.load(path)


def test_objects_are_never_unpickled(tmp_path):
    class Trap:
        def __reduce__(self):
            return open, (str(tmp_path / "ran"), "w")

    np.savez(tmp_path / "a.npz", f=F, S=S[0], notes=np.array([Trap()]))
    assert len(vrc.load(tmp_path / "a.npz")) == 4
    assert not (tmp_path / "ran").exists()


def test_to_and_from_scikit_rf():
    campaign = full_campaign()
    networks = campaign.to_networks()
    assert isinstance(networks, NetworkSet)
    np.testing.assert_array_equal(networks[1].s21.s[:, 0, 0], campaign.s[1, :, 1, 0])
    back = Campaign.from_networks(networks, volume=3)
    assert (back.states, back.volume) == (campaign.states, 3)
    np.testing.assert_array_equal(back.s, campaign.s)


def test_networks_are_referred_to_50_ohms_on_one_grid():
    networks = [skrf.Network(frequency=skrf.Frequency.from_f(F, unit="Hz"), s=s) for s in S[0]]
    networks[1].renormalize(75)
    campaign = Campaign.from_networks(networks)
    np.testing.assert_allclose(campaign.s, S[0], atol=1e-6)
    assert campaign.states[1] == State(90)
    assert networks[1].z0[0, 0] == 75
    with pytest.raises(VrcError, match=r"Network 2.*different frequency grid"):
        Campaign.from_networks([networks[0], networks[0][1:]])
