"""What one committed slot asked of the lines, worked out from its commits alone."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridgossip.model.commit import Commit, describe_imbalance
from gridgossip.model.islands import dark_islands
from gridgossip.model.network import Network
from gridgossip.model.scenario import Scenario


def wires_of(outside: Scenario, at: int) -> Network | None:
    """The network in one slot of `outside`, with the external load by bus.

    The load of a dark island is left out, since unit r commits that as unserved.
    """
    if not (network := outside.network):
        return None
    dark, drawn = dark_islands(outside), -outside.by_bus({})[:, at]
    loads = {
        bus: np.array([load])
        for bus, load in zip(network.buses, drawn, strict=True)
        if load and network.island_of(bus) not in dark
    }
    limits = network.limits(len(outside.demand))[:, at]
    pairs = zip(network.lines.items(), limits.tolist(), strict=True)
    return Network({name: replace(k, max=limit) for (name, k), limit in pairs}, "", loads)


def line_faults(commits: Sequence[Commit], tolerance: float, unit: str) -> list[str] | None:
    """The lines that were overloaded, and the islands that did not add up though the fleet did.

    None if the flows cannot be known, as when no board held the demand.
    """
    holders = [(commit, commit.wires) for commit in commits if commit.wires]
    if len(holders) != 1:
        return None if any(commit.bus for commit in commits) else []
    ((holder, network),) = holders
    if not all(commit.bus in network.buses for commit in commits):
        return None
    sent, shed = np.zeros((2, len(network.buses), 1))
    for bus, load in network.loads.items():
        sent[network.buses[bus]] -= load
        sent[network.buses[holder.bus or ""]] += load
    for commit in commits:
        row = network.buses[commit.bus or ""]
        sent[row] += commit.generation - commit.storage - commit.load
        shed[row] += commit.unserved
    excess = (network.membership @ (sent + shed))[:, 0]
    faults = [
        f"{network.describe_island(island)} was {describe_imbalance(amount, unit)}"
        for island, amount in enumerate(excess)
        if abs(amount) > tolerance >= abs(excess.sum())
    ]
    # Nobody says where load was shed. It may be where the boards are, or anywhere in proportion.
    flows = np.abs([network.carried(sent + shed), network.carried(sent)]).min(axis=0)
    for name, amount in zip(network.lines, (flows - network.limits(1))[:, 0], strict=True):
        if amount > tolerance:
            faults.append(f"line {name} was overloaded by {amount:.4g} {unit}")
    return faults
