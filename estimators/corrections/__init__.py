"""The corrections to the published formulas. Each has a file, which gives its derivation."""

from enum import StrEnum


class Correction(StrEnum):
    """The corrections, in the order of a result's steps. The value is the name of the step."""

    BENT_CABLE = "bent cable"
    TURN_DRIFT = "drift in a turn"
    LOAD_DRIFT = "drift between loads"
    FINITE_SAMPLE = "finite sample"
    CLOSE_POSITIONS = "close positions"
    TURNING_PHASE = "turning phase"
    LOAD_RESONANCE = "load resonance"
    NOISE = "noise"
    TAPER = "taper"
    FOLDING = "folded delays"
    FEW_MODES = "few modes"
    ECHOES = "echoes in the mismatch"
    CURVATURE = "curvature"


Corrections = frozenset[Correction]
