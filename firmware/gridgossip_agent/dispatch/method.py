"""What the agent asks of a method, and what a method may see of a neighbour."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Protocol

    from gridgossip_agent.dispatch.numbers import Vector

    class Heard(Protocol):
        index: int  # the neighbour's number in the fleet
        weight: float  # a_ij
        values: Vector  # its message for this round


class Method:
    def message(self) -> bytes:
        """This board's message for the coming round, as float32 values."""
        raise NotImplementedError

    def accepts(self, count: int) -> bool:
        """Whether a neighbour's message can hold this many values."""
        raise NotImplementedError

    def step(self, neighbours: "Sequence[Heard]") -> float:
        """Do one round. Returns a residual that is zero at every board only at the optimum."""
        raise NotImplementedError

    def refit(self) -> None:
        """The unit's data has changed: bring its plan within the new limits, with no messages."""

    def rest(self) -> None:
        """The fleet has settled, so the next round begins a new solve."""

    def relink(self, neighbours: "Sequence[Heard]") -> None:
        """The neighbours or their weights have changed."""

    def adopt(self, values: "Vector") -> None:
        """Join a fleet that is under way, by starting from a neighbour's message."""

    def shift(self) -> None:
        """Move the horizon on by one slot."""
