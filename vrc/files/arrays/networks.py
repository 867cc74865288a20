"""To and from scikit-rf's `Network` and `NetworkSet`."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import skrf
from skrf.networkSet import NetworkSet

from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError
from vrc.core.limits import check_memory, sweep_bytes
from vrc.core.plan import State
from vrc.files.summary import check_grid


def from_networks(networks: Iterable[Any], states: Sequence[State] | None) -> Campaign:
    """See `Campaign.from_networks`."""
    networks = [networks] if isinstance(networks, skrf.Network) else list(networks)
    if not networks or not all(isinstance(network, skrf.Network) for network in networks):
        raise VrcError("Give a NetworkSet or a list of Networks. Files are read by vrc.load.")
    first, sweeps = networks[0], []
    for row, network in enumerate(networks, 1):
        label = f"Network {row} ({network.name})"
        check_grid(label, network.f, "the first", first.f)
        if network.nports != first.nports:
            raise VrcError(f"{label} has {network.nports} ports, and the first {first.nports}.")
        if (network.z0 != 50).any():
            network = network.copy()
            network.renormalize(50)
        sweeps.append(network.s.astype(np.complex64))
    fields = asdict(State()).keys()
    if states is None and all(fields <= (network.params or {}).keys() for network in networks):
        states = [State(**{name: network.params[name] for name in fields}) for network in networks]
    axes = ("angle" if states is None else "state", "frequency", "port", "port")
    return Campaign.from_arrays(first.f, np.array(sweeps), axes=axes, states=states)


def to_networks(campaign: Campaign) -> Any:
    """See `Campaign.to_networks`."""
    size = 2 * sweep_bytes(len(campaign), len(campaign.frequency), campaign.ports)
    check_memory("The networks", size, "Select fewer sweeps or a narrower band with `select`.")
    frequency = skrf.Frequency.from_f(campaign.frequency, unit="Hz")
    sweeps = (s for _, chunk in campaign.chunks() for s in chunk)
    return NetworkSet(
        [
            skrf.Network(frequency=frequency, s=s, z0=50, name=f"sweep_{row}", params=asdict(state))
            for row, (state, s) in enumerate(zip(campaign.states, sweeps, strict=True), 1)
        ]
    )
