"""What the agent asks of a method, and what a method may see of a neighbour."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Protocol

    from gridgossip_agent.protocol.numbers import Vector

    class Balance(Protocol):
        """A `Unit`, alone or seen through its `Lines`. Vectors hold `rows` values for each slot."""

        rows: int
        load: Vector
        injection: Vector
        price: Vector
        strain: Vector

        def respond(self, target: Vector, tau: Vector) -> float: ...

    class Heard(Protocol):
        index: int  # the neighbour's number in the fleet
        weight: float  # a_ij
        values: Vector  # its message for this round
        rungs: bytes  # and its steps


# A larger residual is not worth correcting for rounding.
NEARLY = 1e-2


class Method:
    rungs = 0  # how many bytes at the end of its message are rungs
    mismatch_now = 1e9  # in the present slot, as of the last round, if the method can tell

    def message(self) -> bytes:
        """This board's message for the coming round: float32 values, then any rungs."""
        raise NotImplementedError

    def accepts(self, values: int, rungs: bytes) -> bool:
        """Whether a neighbour's message can hold this many values, and these rungs."""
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
