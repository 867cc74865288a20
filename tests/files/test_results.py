"""An earlier result, as it comes back from a spreadsheet."""

import numpy as np
import pytest

from vrc import VrcError
from vrc.files.results import read_result


def test_columns_and_rows_may_be_in_any_order(tmp_path):
    (tmp_path / "r.csv").write_text(
        "eta_rad_1_u;eta_rad_1;frequency_hz\n0,02;0,8;3e9\n0,01;0,9;2e9\n"
    )
    result = read_result(tmp_path / "r.csv")
    assert result.frequency.tolist() == [2e9, 3e9]
    assert result["eta_rad_1"].tolist() == [0.9, 0.8]
    assert result["eta_rad_1_u"].tolist() == [0.01, 0.02]


@pytest.mark.parametrize("rows", ["2e9,0.9\nnan,0.8\n3e9,0.8\n", "Hz,1\n2e9,0.9\n3e9,0.8\n"])
def test_a_result_without_its_frequencies_gets_a_message(tmp_path, rows):
    (tmp_path / "r.csv").write_text(f"frequency_hz,eta_rad_1\n{rows}")
    with pytest.raises(VrcError, match=r"r\.csv"):
        read_result(tmp_path / "r.csv")


def test_an_array_file_is_left_to_the_reader_of_curves(tmp_path):
    np.savez(tmp_path / "r.npz", f=[2e9, 3e9], S11=[0.1j, 0.2j])
    assert read_result(tmp_path / "r.npz") is None


def test_a_word_in_the_column_trusted_is_refused(tmp_path):
    (tmp_path / "r.csv").write_text("frequency_hz,eta_rad_1,trusted\n2e9,0.9,TRUE\n3e9,0.8,1\n")
    with pytest.raises(VrcError, match="1 or 0"):
        read_result(tmp_path / "r.csv")
