"""A campaign as a folder of Touchstone files, which `load` reads back."""

from contextlib import closing
from pathlib import Path

from vrc.compute.threads import in_order
from vrc.core.campaign import Campaign
from vrc.core.limits import check_disk
from vrc.core.output import whole_folder
from vrc.core.types import Complexes, Progress
from vrc.files import store
from vrc.files.sweeps.kernels import CELL
from vrc.files.sweeps.writer import writer

from . import state_table
from .folder import HEADER


def export(campaign: Campaign, folder: Path, force: bool, progress: Progress | None) -> None:
    """See `Campaign.export`."""
    total = len(campaign)
    # Numbers only: a load's name is the user's text, and must not become a path.
    files = [f"sweep_{row + 1:0{len(str(total))}}.s{campaign.ports}p" for row in range(total)]
    as_text = writer(campaign.frequency, campaign.ports)
    check_disk(folder, total * len(campaign.frequency) * 2 * campaign.ports**2 * CELL)
    with whole_folder(folder, force) as draft:

        def write(item: tuple[str, Complexes]) -> None:
            file, s = item
            s[:, ~campaign.measured] = 0  # as analysers do: other programs may not read NaN
            (draft / file).write_bytes(as_text(s))

        sweeps = (s for _, chunk in campaign.chunks() for s in chunk)
        # After an error, the threads must have ended before the draft is removed.
        with closing(in_order(write, zip(files, sweeps, strict=True))) as written:
            for done, _ in enumerate(written, 1):
                if progress:
                    progress(done, total)
        state_table.write(campaign, files, draft / state_table.NAME)
        (draft / HEADER).write_bytes(store.header_image(campaign, ()))
