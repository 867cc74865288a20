"""A campaign comes back from each form, and a damaged file gives values or our own error."""

import contextlib
import faulthandler
import random
import zipfile

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import vrc
from tests.files.samples import F, noise, noticed
from tests.files.writers import WITH_ANGLES, WRITERS
from vrc.core.curves import efficiency, sample
from vrc.files.tables.turns import read_turns


@pytest.mark.parametrize("name", WRITERS)
@settings(max_examples=4, phases=[Phase.generate])
@given(st.integers(2, 4), st.integers(5, 9), st.integers(0, 999))
def test_a_campaign_comes_back(tmp_path_factory, name, sweeps, points, seed):
    f, s = 2e9 + 1.25e6 * np.arange(points), noise(sweeps, points, 2, 2, seed=seed)
    angles = (7.5 * np.sort(np.random.default_rng(seed).permutation(40)[:sweeps])).tolist()
    source, options = WRITERS[name](tmp_path_factory.mktemp("form"), f, s, angles)
    campaign, notices = noticed(vrc.load, source, **options)
    np.testing.assert_array_equal(campaign.frequency, f)
    np.testing.assert_allclose(campaign.s, s, rtol=1e-6)
    assert ("equal-steps-assumed" in notices) != (name in WITH_ANGLES or "pattern" in options)
    expected = angles if name in WITH_ANGLES else 360 * np.arange(sweeps) / sweeps
    assert campaign.states == tuple(map(vrc.State, expected))


PIECES = [
    *(b"\n", b"#", b",", b";", b"\t", b" ", b'"', b"nan", b"e999", b"-", b"0", b"9" * 12, b"\0"),
    *(b"END\n", b"BEGIN\n", b"\nVAR x = 1\n", b"S99", b"%", b"(", b"j", b"angle", b"load", b"\xff"),
    *(b"\n! Port Impedance 0 1\n", b"position", b"S21", b"=", b"\n1\n", b"X_Value", b"inf", b""),
]


def mutations(data, rng, count):
    """Cuts, insertions, and lines that are lost, doubled or swapped."""
    for _ in range(count):
        changed = bytearray(data)
        for _ in range(rng.randint(1, 3)):
            # Half of the changes are near the start, where the headings are.
            at = rng.randrange(1 + min(len(changed), rng.choice([250, 10**6])))
            if rng.random() < 0.3:
                rows = changed.splitlines(keepends=True) or [b""]
                row = rng.randrange(len(rows))
                rows[row : row + 1] = rng.choice([[], [rows[row]] * 2, [rng.choice(rows)]])
                changed = bytearray(b"".join(rows))
            else:
                piece = rng.choice([*PIECES, rng.randbytes(1)])
                changed[at : at + rng.choice([0, len(piece), len(piece), 9, 10**6])] = piece
        yield bytes(changed)


@pytest.mark.parametrize("name", WRITERS)
def test_damage_gives_values_or_our_own_error(name, tmp_path, count=25, seed=0):
    f = 2e9 + 1e6 * np.arange(5)
    source, options = WRITERS[name](tmp_path, f, noise(2, 5, 2, 2), [0.0, 180.0])
    path = max(source.iterdir()) if source.is_dir() else source
    readers = [
        lambda: vrc.load(source, **options).s,
        lambda: sample(path, f, "curve"),
        lambda: read_turns(path, {"frequency_hz": "Hz", "angle": "deg"}, optional=["angle"]),
        lambda: efficiency(path, f, "curve"),
    ]
    faulthandler.dump_traceback_later(60 + count, exit=True)  # in case of a hang
    try:
        for n, data in enumerate(mutations(path.read_bytes(), random.Random(seed), count)):
            path.write_bytes(data)
            for read in readers if n % 4 == 0 else readers[:1]:
                with contextlib.suppress(vrc.VrcError):
                    noticed(read)
    finally:
        faulthandler.cancel_dump_traceback_later()


def test_damage_within_a_workbook(tmp_path, count=20, seed=0):
    """Damage to the packed file only fails its checksum, so here the XML is damaged."""
    path, _ = WRITERS["workbook_sheets"](tmp_path, F, noise(2, 5, 2, 2), [0, 180])
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    rng = random.Random(seed)
    for _ in range(count):
        target = rng.choice([name for name in members if name.startswith("xl/")])
        [damaged] = mutations(members[target], rng, 1)
        with zipfile.ZipFile(path, "w") as archive:
            for name, data in (members | {target: damaged}).items():
                archive.writestr(name, data)
        with contextlib.suppress(vrc.VrcError):
            noticed(vrc.load, path)
