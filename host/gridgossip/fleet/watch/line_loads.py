"""What one round's plan asks of the lines."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gridgossip.model.network import Network, Table
from gridgossip.model.plan import FULL
from gridgossip.tuning.lines import Watch
from gridgossip.wording import counted, some_of

# With its mismatch within this share of the load, a plan's flows are near those that it ends with.
_ROUGHLY_BALANCED = 0.03


@dataclass(frozen=True, eq=False)
class LineLoads:
    network: Network
    watch: Watch
    flows: Table  # of the plan
    served_flows: Table  # with any load that the boards shed taken off at their buses
    mismatch: float  # the worst, as a power like the next two
    allowed: float
    peak_load: float

    @property
    def overloaded(self) -> list[str]:
        excess = (np.abs(self.flows) - self._limits).max(axis=1)
        return self._names(excess > self.allowed)

    def to_watch(self, at_rest: bool) -> Watch:
        """An overload counts early, once it is more than the mismatch can explain."""
        if not at_rest and self.mismatch > _ROUGHLY_BALANCED * self.peak_load:
            return self.watch
        excess = self.allowed if at_rest else self.allowed + self.mismatch
        return self.watch.widened(self.network, self.served_flows, excess)

    def describe_overload(self) -> str:
        names = self.overloaded
        return f"the lines cannot carry the load: it overloads {some_of(names)}" if names else ""

    def describe_short(self, shortfalls: Table, slot: int) -> str:
        """To follow the description of a shortfall in this slot: its island and the full lines."""
        network, sizes, text = self.network, np.abs(shortfalls[:, slot]), ""
        island = int(sizes.argmax())
        if len(network.islands) > 1:
            text = f", on {network.describe_island(island)}"
            if others := int(np.count_nonzero(sizes)) - 1:
                text += f" and {counted(others, 'other')}"
        full = self._names(np.abs(self.served_flows[:, slot]) >= FULL * self._limits[:, slot])
        lines = ((name, network.lines[name]) for name in full)
        names = [n for n, k in lines if not k.open and network.island_of(k.start) == island]
        return text + (
            f", with line{'s' * (len(names) > 1)} {some_of(names)} full" if names else ""
        )

    @property
    def _limits(self) -> Table:
        return self.network.limits(self.flows.shape[1])

    def _names(self, chosen: NDArray[np.bool_]) -> list[str]:
        return [
            name for name, is_chosen in zip(self.network.lines, chosen, strict=True) if is_chosen
        ]
