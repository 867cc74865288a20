"""S-parameters by their places in the matrix, and their names."""

import numpy as np

from vrc.core.types import Bools

Entry = tuple[int, int]
"""The row index and the column index of an S-parameter, from 0: S21 is (1, 0)."""


def parameter_name(entry: Entry) -> str:
    """(1, 0) is "S21", and (9, 1) is "S10_2"."""
    return f"S{entry[0] + 1}{'_' if max(entry) > 8 else ''}{entry[1] + 1}"


def true_entries(measured: Bools) -> list[Entry]:
    """The true entries of a matrix, in the order S11, S21, S12, S22."""
    return [(i, j) for j, i in np.argwhere(measured.T).tolist()]


def parameter_names(measured: Bools) -> str:
    """The names of the true entries of a matrix, as one text."""
    return ", ".join(map(parameter_name, true_entries(measured))) or "nothing"
