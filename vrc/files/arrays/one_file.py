"""A whole campaign from one MATLAB, NumPy or HDF5 file."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError
from vrc.core.notices import collect, emit
from vrc.files.folders.folder import read_file
from vrc.files.hints import Hints
from vrc.files.order import check_order, subsample
from vrc.files.summary import by_kind
from vrc.files.words import entry_in_name

from .array_files import campaign_in


def read_arrays(path: Path, ports: Sequence[int] | None, hints: Hints) -> Campaign:
    """A campaign from one file. The variables are found by their names."""
    if hints.columns:
        return read_file(path, ports, hints)
    if hints.impedance is not None:
        raise VrcError(f"{path}: arrays must refer to 50 ohm. Leave out `impedance=...`.")
    with collect() as notices:
        campaign, _ = campaign_in(path, ports, replace(hints, default=entry_in_name(path.stem)))
        if any(notice.code == "equal-steps-assumed" for notice in notices):
            check_order(subsample(campaign.s, campaign.measured), campaign.states)
    for notice in notices:
        emit(notice.reworded(f"{path}: {notice}."))
    provenance = {**campaign.provenance, "source": str(path), **by_kind(notices)}
    return replace(campaign, provenance=provenance)
