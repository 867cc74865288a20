"""The sample for the screening, which the one pass over the sweeps gathers on its way."""

from collections.abc import Iterable

from vrc.core.campaign import Campaign
from vrc.core.screening.sample import Sampler

from .prepared import Prepared
from .streaming import whole_turns


def used_sweeps(source: Prepared) -> Campaign:
    """The sweeps that an analysis uses, which are those of the whole turns."""
    return source.keep("whole turns", lambda: whole_turns(source.blind()))


def sampler(source: Prepared, ports: Iterable[int]) -> Sampler:
    """That of the sweeps that an analysis uses, on these ports."""
    ports = sorted(ports)
    return source.keep(("sampler", *ports), lambda: Sampler(used_sweeps(source), ports))
