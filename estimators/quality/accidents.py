"""Accidents during a run, in place of the warnings that are only their symptoms."""

from collections.abc import Iterable, Iterator, Sequence

from vrc.core.notices import Notice
from vrc.core.screening.sample import joined
from vrc.core.screening.screen import Screening, screen
from vrc.estimators.profiles.prepared import Prepared
from vrc.estimators.profiles.sampling import sampler
from vrc.estimators.statistics import Statistics

SYMPTOMS = frozenset(
    {
        "backscatter-far-from-two",
        "decay-quickens",
        "decay-slows",
        "direct-path",
        "early-paths",
        "efficiency-above-one",
        "few-samples",
        "little-stirring",
        "not-reciprocal",
        "polarisation",
        "structural-term",
        "sweep-above-one",
        "weak-stirrer",
        "wrong-feed-delay",
    }
)
"""The checks that compare statistics of all sweeps. After an accident they blame a wrong cause."""


def with_accidents(statistics: Sequence[Statistics], found: list[Notice]) -> list[Notice]:
    """The accidents of the campaigns behind these statistics, and then the other warnings."""
    runs = list(_runs(statistics))
    accidents = [
        each.notice.reworded(f'Campaign "{label}": {each.notice}') if label else each.notice
        for label, screening in runs
        for each in screening.accidents
    ]
    if not accidents:
        return found
    hidden = set(SYMPTOMS)
    if any(each.outcomes["lost"] is False for _, each in runs):
        hidden.add("not-a-number")
    return accidents + [notice for notice in found if notice.code not in hidden]


def screening_of(source: Prepared, ports: Iterable[int]) -> Screening:
    """The screening of the sweeps that an analysis of these ports uses."""
    ports = sorted(ports)
    return source.keep(("screening", *ports), lambda: screen(sampler(source, ports).whole()))


def _runs(statistics: Sequence[Statistics]) -> Iterator[tuple[str, Screening]]:
    """Each campaign once, with its label. The loads of one campaign are one run."""
    loads = [s for s in statistics if s.label and s.source.load_names == (s.label,)]
    if loads:
        key = "screening", *loads[0].delays, *(s.label for s in loads)
        samples = (sampler(s.source, s.delays).whole() for s in loads)
        yield "", loads[0].source.keep(key, lambda: screen(joined(list(samples))))
    others = {screening_of(s.source, s.delays): s.label for s in statistics if s not in loads}
    yield from ((label * (len(others) > 1), each) for each, label in others.items())
