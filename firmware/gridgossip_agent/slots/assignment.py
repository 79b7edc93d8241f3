"""What the host has told this board to do: takes each configuration, or refuses it."""

from gridgossip_agent.dispatch.planner import Planner
from gridgossip_agent.gossip.rounds import Rounds
from gridgossip_agent.protocol import wire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gridgossip_agent.interfaces import Clock, Link
    from gridgossip_agent.protocol.config import Config
    from gridgossip_agent.protocol.numbers import Vector
    from gridgossip_agent.slots.rollover import Rollover
    from gridgossip_agent.slots.telemetry import Telemetry


class Assignment:
    def __init__(
        self,
        fleet: str,
        name: str,
        link: "Link",
        clock: "Clock",
        telemetry: "Telemetry",
        rollover: "Rollover",
    ) -> None:
        self._fleet = fleet
        self._name = name
        self._link = link
        self._clock = clock
        self._telemetry = telemetry
        self._rollover = rollover
        self.planner: Planner | None = None
        self.rounds: Rounds | None = None
        self.refused = False

    def take(self, config: "Config", series: "dict[str, Vector]") -> None:
        _check(config)
        try:
            if not self._revise(config, series):
                self._start(config, series)
        except MemoryError:
            self.refuse("the horizon does not fit its memory")
        except wire.Rejected as error:
            self.give_up(error)
        if self.rounds:
            self.rounds.least_ms = config["least_ms"]
        self.catch_up()

    def catch_up(self) -> None:
        """After a reboot, its configuration and its old commits come in either order."""
        commits = self._telemetry.commits
        if commits and self.planner and self.rounds:
            commits.go_on_from(self.planner, self.rounds, self._rollover)
        self._telemetry.plan_changed()

    def refuse(self, why: str) -> None:
        """Stand idle until the next configuration. With no reason, this is not a fault."""
        self._stop()
        self.refused = bool(why)
        self._telemetry.set_note(why)

    def give_up(self, error: Exception) -> None:
        note = getattr(error, "note", "")  # of a `user_code.Mistake`
        self.refuse(note or "it cannot use its configuration: " + repr(error)[:100])

    def _start(self, config: "Config", series: "dict[str, Vector]") -> None:
        """Begin with a new fleet. Within one run, battery, ramp and outputs carry over."""
        window, carried = self._carry_over(config)
        held = self._held_outputs(config)
        relay = (
            self.planner.on_off.relay() if held and self.planner and self.planner.on_off else None
        )
        self._stop()  # first, since a board has no room for two
        if 4 * config["slots"] > self._link.max_payload:
            raise MemoryError
        planner = Planner(config, series)
        planner.window = max(window, config["first"])
        planner.has_run = carried is not None
        planner.unit.applied = held
        if planner.on_off:
            planner.on_off.take_over(relay)
        if carried:
            planner.resume(*carried)
        else:
            planner.resume_as_told()
        self.rounds = rounds = Rounds(self._fleet, self._name, planner, self._link, self._clock)
        rounds.rewire()
        planner.method.refit()
        self.planner = planner
        self.refused = False
        self._telemetry.set_note("")
        self._telemetry.announced = None

    def _carry_over(self, config: "Config") -> "tuple[int, tuple[int, float, float, int] | None]":
        """The window reached in this run, and the state if the board knows it better."""
        planner = self.planner
        if not (planner and planner.config["run"] == config["run"]):
            self._rollover.fall_out()
            return 0, None
        if not planner.has_run:
            return planner.window, None
        old, new = planner.config, config["bases"]
        stored, previous = planner.starting_point()
        scale = old["bases"]["power"] / new["power"]
        stored *= scale * old["bases"]["hours"] / new["hours"]
        if old["measurement"] != config["measurement"]:
            stored = config["stored"]
        return planner.window, (planner.window, stored, (previous or 0.0) * scale, planner.spell)

    def _held_outputs(self, config: "Config") -> "tuple[float, float, float, float] | None":
        planner = self.planner
        if not (planner and planner.unit.applied and planner.config["run"] == config["run"]):
            return None
        generation, storage, unserved, price = planner.unit.applied
        old, new = planner.config["bases"], config["bases"]
        scale = old["power"] / new["power"]
        price *= old["price"] / new["price"]
        return generation * scale, storage * scale, unserved * scale, price

    def _revise(self, config: "Config", series: "dict[str, Vector]") -> bool:
        """Take new series and measurements as they come. False if it is a new fleet instead."""
        planner, rounds = self.planner, self.rounds
        if not (planner and rounds and config["run"] == planner.config["run"]):
            return False
        if config["first"] > planner.window:
            self._rollover.advance(planner, rounds, config["first"])
        if config["epoch"] != planner.config["epoch"]:
            return False
        if planner.revise(config, series):
            planner.method.refit()
            rounds.wake()
        return True

    def _stop(self) -> None:
        if self.rounds:
            self.rounds.neighbourhood.close()
        self.planner = self.rounds = None


def _check(config: "Config") -> None:
    """Raise `wire.Rejected` for what is not worth giving up a working configuration for."""
    for key in ("run", "epoch", "revision", "first", "slots", "least_ms", "drop"):
        wire.counter(config.get(key))
    waiting: list[object] = list(config.values())
    while waiting:
        value = waiting.pop()
        if isinstance(value, dict):
            waiting.extend(value.values())
        elif isinstance(value, list):
            waiting.extend(value)
        elif isinstance(value, float) and not -1e30 < value < 1e30:
            raise wire.Rejected(wire.NOT_FINITE)
