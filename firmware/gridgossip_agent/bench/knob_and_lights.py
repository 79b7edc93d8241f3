"""Between the plan and what is wired to a board. One with nothing wired never loads this."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gridgossip_agent.dispatch.planner import Planner
    from gridgossip_agent.gossip.rounds import Rounds
    from gridgossip_agent.interfaces import Panel


class KnobAndLights:
    def __init__(self, panel: "Panel") -> None:
        self._panel = panel

    def read(self, planner: "Planner", rounds: "Rounds") -> None:
        """A turn of the knob changes the problem, and wakes the fleet."""
        position = self._panel.knob()
        if position != planner.knob:
            planner.knob = position
            planner.fill()
            planner.method.refit()
            rounds.wake()

    def show(self, state: str, planner: "Planner | None") -> None:
        """Generation and charge, each as a share of its range. With no planner, both are off."""
        generation = charge = 0.0
        if planner:
            unit = planner.unit
            generation = min(abs(unit.first_step()[0]) / planner.config["rating"], 1.0)
            if unit.battery:
                charge = unit.battery.fullness()
        self._panel.show(state, generation, charge)
        if self._panel.relay:
            on_off = planner.on_off if planner else None
            self._panel.relay.value(bool(on_off and on_off.unit.running))
        if self._panel.strip:
            self._panel.strip.show(state, planner)
