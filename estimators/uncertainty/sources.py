"""The sources of error that a budget can name. docs/background/estimators.md derives each."""

from vrc.core.record import ErrorSource

# From the scatter of the sweeps.
FADING = ErrorSource("fading and noise", "A", "own", "measured", "measured")
RIPPLE = ErrorSource("fading of the load difference", "A", "own", "measured", "measured")
PLACEMENT = ErrorSource("placement", "A")
BENT_DECAY = ErrorSource("bent decay", "A")

# From a model of the chamber.
SLOW_FADING = ErrorSource("slow fading of the unstirred part", "B", "own", "own", "own")
MISMATCH = ErrorSource("echoes in the mismatch", "B", "own", "own", "own")
STRUCTURE = ErrorSource("structural scattering", "B", ports="own")
STRUCTURE_ECHOES = ErrorSource("echoes on the structure", "B", "own", "own", "own")
FEW_MODE_MODEL = ErrorSource("few-mode model", "B")

# From what the user gives.
VOLUME = ErrorSource("volume", "B")
REFERENCE = ErrorSource("reference", "B")
