"""The sources of error that a budget can name. docs/background/estimators.md derives each."""

from typing import Literal

from vrc.core.record import ErrorSource

# From the scatter of the sweeps.
FADING = ErrorSource("fading and noise", "A", "own", "measured", "measured")
RIPPLE = ErrorSource("fading of the load difference", "A", "own", "measured", "measured")
PLACEMENT = ErrorSource("placement", "A")
BENT_DECAY = ErrorSource("bent decay", "A")
FIT_START = ErrorSource("start of the fit", "A")

# From a model of the chamber.
SLOW_FADING = ErrorSource("slow fading of the unstirred part", "B", "own", "own", "own")
MISMATCH = ErrorSource("echoes in the mismatch", "B", "own", "own", "own")
STRUCTURE = ErrorSource("structural scattering", "B", ports="own")
STRUCTURE_ECHOES = ErrorSource("echoes on the structure", "B", "own", "own", "own")
FEW_MODE_MODEL = ErrorSource("few-mode model", "B")

# From what the user gives.
VOLUME = ErrorSource("volume", "B")
REFERENCE = ErrorSource("reference", "B")


def _of_lab(
    label: str,
    ports: Literal["own", "common"] = "own",
    campaigns: Literal["own", "common", "measured"] = "common",
) -> ErrorSource:
    return ErrorSource(label, "B", "common", ports, campaigns, of_instruments=True)


OF_LAB = {
    "calibration.directivity_db": _of_lab("calibration: directivity"),
    "calibration.match_db": _of_lab("calibration: match"),
    "calibration.reflection_tracking_db": _of_lab("calibration: reflection tracking"),
    "calibration.transmission_tracking_db": _of_lab("calibration: transmission tracking"),
    "cables.flex_db": _of_lab("cables: loss", campaigns="own"),
    "cables.flex_degrees_per_ghz": _of_lab("cables: phase"),
    "connectors.reflection_db": _of_lab("connectors: reflection", campaigns="own"),
    "connectors.transmission_db": _of_lab("connectors: transmission", campaigns="own"),
    "drift.gain_db": _of_lab("drift: gain", campaigns="measured"),
    "drift.phase_degrees_per_ghz": _of_lab("drift: phase"),
    "drift.temperature_k": _of_lab("drift: between the loads", "common"),
    "switch.repeatability_db": _of_lab("switch: repeatability", "common"),
    "loads.magnitude_db": _of_lab("loads: magnitude", "common"),
    "loads.phase_degrees": _of_lab("loads: phase", "common"),
    "loads.reflection_db": _of_lab("loads: reflection", "common"),
    "stirrer.repeatability_degrees": _of_lab("stirrer: repeatability", "common"),
    "antennas.feed_delay": _of_lab("antennas: feed delay", campaigns="own"),
}
"""From a laboratory's description, by its keys. The trace noise is part of the sweeps' scatter."""
BETWEEN_LOADS = OF_LAB["drift.temperature_k"]
"""The analyser's drift adds to the room's in a difference of two sweeps, so they share a line."""
