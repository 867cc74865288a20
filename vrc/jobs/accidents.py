"""The accidents of a band, as a job reports them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from vrc.core.campaign import Campaign
from vrc.core.notices import Notice
from vrc.core.result import Result
from vrc.core.screening.screen import Screening
from vrc.estimators.conclude import pick_ports
from vrc.estimators.profiles.prepared import Prepared
from vrc.estimators.quality.accidents import SYMPTOMS, screening_of

_PEAKS = "compression"


def screening(campaign: Campaign, ports: Sequence[int] | None) -> Screening:
    """That of these ports, or else of all that were measured."""
    return screening_of(Prepared.of(campaign), pick_ports(campaign, ports, None))


def of_source(notice: Notice, name: str) -> Notice:
    """The same accident, with a remedy that leaves out the sweeps of this source only."""
    return notice.reworded(notice.replace('without="', f'without="{name}:'))


def with_all_accidents(
    result: Result,
    paths: Sequence[Path],
    own: Sequence[Campaign],
    whole: Sequence[Campaign],
    ports: Sequence[int] | None,
) -> Result:
    """The result of the frequencies `own`, with what only the job knows of its accidents.

    With several sources, a remedy names its source. And compression, which a narrow band has too
    few samples to show, is looked for in the whole sweep.
    """

    def named(notice: Notice) -> Notice:
        if len(own) == 1 or not notice.values.get("without"):
            return notice
        found = [
            path
            for path, each in zip(paths, own, strict=True)
            if any(notice.endswith(a.notice) for a in screening(each, ports).accidents)
        ]
        return of_source(notice, found[0].as_posix()) if len(found) == 1 else notice

    def compression(path: Path, part: Campaign, campaign: Campaign) -> Iterator[Notice]:
        f = part.frequency
        if len(f) < len(campaign.frequency) and screening(part, ports).outcomes[_PEAKS] is None:
            for notice in (each.notice for each in screening(campaign, ports).accidents):
                low, high = notice.values.get("band_hz", (0, 0))
                if notice.code == _PEAKS and low < f[-1] and high > f[0]:
                    yield notice.reworded(f"{path}: {notice}") if len(own) > 1 else notice

    more = [n for each in zip(paths, own, whole, strict=True) for n in compression(*each)]
    others = (named(n) for n in result.warnings if not (more and n.code in (_PEAKS, *SYMPTOMS)))
    return replace(result, warnings=(*more, *others))
