"""The reader and writer against Python's own floats, scikit-rf, and arbitrary bytes."""

import contextlib
import subprocess
import sys
import warnings
from dataclasses import astuple

import numpy as np
import pytest
import skrf
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.files.samples import FORMS, F, folder, noise, told, workbook
from vrc import VrcError
from vrc.files import load, read_sweep, scanner, text
from vrc.files.sweeps import kernels
from vrc.files.sweeps.writer import writer
from vrc.files.tables.blocks import only_block


def scanned(data):
    return scanner.by_kernel(data, 0, b";")


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("scratch")


@pytest.mark.parametrize("form", ["%r", "%.6f", "%+.11E", "%.18e", "%.30f", "%g"])
def test_numbers_are_those_of_python(form):
    rng = np.random.default_rng(1)
    values = rng.normal(size=3000) * 10.0 ** rng.integers(-3, 11, 3000)
    words = [form % value for value in values.tolist()]
    got, wanted = scanned(" ".join(words).encode()).values, [*map(float, words)]
    # More than 22 decimals take two roundings, which can move the last bit.
    np.testing.assert_allclose(got, wanted, rtol=3e-16 if form in ("%.18e", "%.30f") else 0)


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1))
def test_numbers_of_any_size(values):
    got = scanned(" ".join(map(repr, values)).encode() + b"\n").values
    np.testing.assert_allclose(got, values, rtol=7e-16, atol=1e-320)


@pytest.mark.parametrize("word", ["Name", "Information", "Enabled 1", "ENABLE"])
def test_a_word_that_starts_like_nan_or_inf_is_a_title(word):
    rows = scanned(f"1 -inf\nNaN -2i\n{word}\n".encode())
    np.testing.assert_equal(rows.values, [1, -np.inf, np.nan, np.nan])


def test_no_byte_passes_for_a_digit():
    for byte in {*range(256)} - {*b'0123456789 \t"\x1a\f;!%\r\neE'}:
        assert np.isnan(scanned(b"1 0.1234%c6789\n" % byte).values[-1]) or byte in b",|", byte


@settings(max_examples=300)
@given(st.binary() | st.text('019.,;-+eE!" \r\nnaif').map(str.encode), st.integers(0, 9))
def test_the_kernel_stays_within_its_arrays(data, room):
    """Run as plain Python, which checks every index, it gives what the compiled one gives."""
    classes = kernels.byte_classes(b";")
    answers = []
    for scan in (kernels.scan, getattr(kernels.scan, "py_func", kernels.scan)):
        values, (ends, offsets) = np.zeros(room), np.zeros((2, room), np.int32)
        with np.errstate(all="ignore"), pytest.MonkeyPatch.context() as patch:
            if scan is not kernels.scan:
                patch.setattr(kernels, "_U", lambda index: int(index) % 2**64)
            stop = scan(np.frombuffer(data, np.uint8), 0, classes, values, ends, offsets)
        answers.append((stop, values, ends, offsets))
    np.testing.assert_equal(*answers)


def test_python_reads_plain_numbers_as_the_kernel_does():
    rng, read = np.random.default_rng(0), 0
    pieces = [*"1 ,; \t\n\r", "2.5", "-.5e+1", "7,25", "+3.", " 4 ", "\n", *'e-!%"', "nan", "\nEND"]
    for _ in range(6000):
        data = "".join(rng.choice(pieces, rng.integers(1, 10))).encode()
        separators = [b";", b";,", b";|"][rng.integers(3)]
        if rows := scanner.by_python(data, 0, separators):
            read += bool(len(rows.values))
            wanted = scanner.by_kernel(data, 0, separators)
            np.testing.assert_allclose(rows.values, wanted.values, rtol=7e-16, err_msg=repr(data))
            np.testing.assert_equal(astuple(rows)[1:], astuple(wanted)[1:], repr(data))
    assert read > 500


def test_small_inputs_load_neither_numba_nor_scipy(tmp_path):
    script = """if True:
        import sys, numpy as np, vrc.files.results, vrc.files.summary
        s = np.arange(1, 13).reshape(3, 4, 1, 1) / 20j
        states = tuple(vrc.State(angle, (0,)) for angle in (0.0, 1.0, 2.0))
        vrc.Campaign(np.arange(1, 5) * 1e9, states, s, np.ones((1, 1), bool)).save("a.h5")
        vrc.files.summary.facts(vrc.load("a.h5"))
        assert "vrc.files.text" not in sys.modules
        open("a.s1p", "w").write("# GHz S RI\\n1 0.5 0 ! first\\n2 0.25 0\\n")
        assert vrc.files.read_sweep("a.s1p").s.ravel().tolist() == [0.5, 0.25]
        assert not {"numba", "scipy"} & sys.modules.keys()
    """
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)


def test_the_bits_do_not_depend_on_what_ran_before(tmp_path):
    """With 30 decimals, the kernel's last bit differs from Python's in some numbers."""
    words = [f"{x:.30f}" for x in np.random.default_rng(0).normal(0, 1e-9, 6000)]
    rows = (f"{n + 1} {words[2 * n]} {words[2 * n + 1]}\n" for n in range(3000))
    (path := tmp_path / "a.s1p").write_text("# GHz S RI\n" + "".join(rows))
    exact = [*map(float, words)]
    assert scanned(" ".join(words).encode()).values.tolist() != exact  # numba is now loaded
    for _ in range(6):  # more than 1 MiB in all
        assert read_sweep(path).s.ravel().view(float).tolist() == exact


def test_many_small_files_are_read_by_the_kernel(tmp_path, monkeypatch):
    s = folder(tmp_path, [f"{n}.s2p" for n in range(4)])
    monkeypatch.setattr(scanner, "_PYTHON_BYTES", 2 * (tmp_path / "0.s2p").stat().st_size)
    monkeypatch.delattr(scanner, "by_python")
    np.testing.assert_array_equal(told(load, tmp_path)[0].s, s)


def test_a_workbook_leaves_the_warning_filters_as_they_were(tmp_path):
    path = workbook(tmp_path / "a.xlsx", {"a": [["f", "S21 re", "S21 im"], [1e9, 1, 0]]})
    before = list(warnings.filters)
    read_sweep(path)
    assert warnings.filters == before


@given(st.integers(1, 6), st.integers(0, 99))
def test_a_written_network_comes_back_exactly(scratch, ports, seed):
    rng = np.random.default_rng(seed)
    f = np.sort(rng.uniform(1e6, 1e11, 20))
    s = noise(20, ports, ports, seed=seed) * 10 ** rng.uniform(-40, 36, (20, ports, ports))
    s[:3] = np.reshape([1, 0, 0.1 - 1e3j], (3, 1, 1))
    (path := scratch / f"a.s{ports}p").write_bytes(writer(f, ports)(s))
    sweep = read_sweep(path)
    np.testing.assert_array_equal(sweep.frequency, f)
    np.testing.assert_array_equal(sweep.s.astype(np.complex64), s.astype(np.complex64))


@pytest.mark.parametrize("ports", [1, 2, 3, 5, 11])
def test_scikit_rf_reads_ours_and_we_read_its(ports, tmp_path):
    s = noise(5, ports, ports)
    (path := tmp_path / f"a.s{ports}p").write_bytes(writer(F, ports)(s))
    network = skrf.Network()
    network.read_touchstone(str(path))
    np.testing.assert_array_equal(network.s.astype(np.complex64), s)
    for form in ("ri", "ma", "db"):
        network.write_touchstone(str(path), form=form)
        np.testing.assert_allclose(read_sweep(path).s, s, atol=1e-8)


@pytest.mark.parametrize("shape", ["Full", "Lower", "Upper"])
def test_triangles_and_a_reference_for_each_port(shape, tmp_path):
    s = noise(5, 3, 3)
    s = s + s.transpose(0, 2, 1)
    network = skrf.Network(frequency=skrf.Frequency.from_f(F, unit="Hz"), s=s, z0=50)
    network.renormalize([25, 75, 300])
    kept = {"Full": np.ones((3, 3)), "Lower": np.tri(3), "Upper": np.tri(3).T}[shape] > 0
    np.savetxt(
        tmp_path / "a.ts",
        np.column_stack([F, np.ascontiguousarray(network.s[:, kept]).view(float)]),
        header="[Version] 2.0\n# Hz S RI\n[Number of Ports] 3\n[Reference] 25 75\n300\n"
        f"[Matrix Format] {shape}\n[Network Data]",
        comments="",
    )
    np.testing.assert_allclose(told(read_sweep, tmp_path / "a.ts")[0].s, s, atol=1e-7)


def test_half_a_matrix_is_not_renormalised(tmp_path):
    (path := tmp_path / "a.s2p").write_text("# Hz S RI R 75\n1 .1 0 .2 0 0 0 0 0\n")
    sweep, notices = told(read_sweep, path)
    assert sweep.s[0, 1, 0] == 0.2
    assert "stay referred to 75 ohm" in notices


PIECES = st.binary(max_size=4) | st.sampled_from(
    [b"\n", b"#", b",", b'"', b"nan", b"e999", b"-", b"[Reference]", b"S99", b"END", b" 1"]
)


@settings(max_examples=400)
@given(
    st.sampled_from(sorted(FORMS.iterdir())),
    st.lists(st.tuples(st.integers(0, 700), st.integers(0, 30) | st.just(9999), PIECES)),
)
def test_any_bytes_give_a_sweep_or_our_own_error(scratch, source, edits):
    data = bytearray(source.read_bytes())
    for at, length, piece in edits[:4]:
        data[at : at + length] = piece
    (path := scratch / source.name).write_bytes(data)
    with contextlib.suppress(VrcError):
        sweep, _ = told(read_sweep, path)
        assert np.isfinite(sweep.s[:, sweep.measured]).all()
        assert (np.diff(sweep.frequency) > 0).all()


def test_limits(tmp_path, monkeypatch):
    (path := tmp_path / "a.s1p").write_bytes(b"# Hz S RI\n" + b"1 1 1\n" * 1_000_002)
    with pytest.raises(VrcError, match="1,000,002 frequency points, over the limit"):
        read_sweep(path)
    monkeypatch.setattr(scanner, "MAX_NUMBERS", 1000)
    with pytest.raises(VrcError, match="more numbers than the limit"):
        read_sweep(path)
    monkeypatch.setattr(text, "MAX_TEXT_BYTES", 1000)
    with pytest.raises(VrcError, match="bytes of text, over the limit"):
        read_sweep(path)


def test_a_plain_table(tmp_path):
    (path := tmp_path / "q.csv").write_text("Q of 2 May\n\nf (GHz);Q\n1,5;2000\n2;2500,5\nSigned")
    table = only_block(text.Text.read(path))
    assert table.names == ("f (GHz)", "Q")
    assert table.values.tolist() == [[1.5, 2000], [2, 2500.5]]
