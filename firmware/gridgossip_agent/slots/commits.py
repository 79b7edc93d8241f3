"""The last slots that a board ran. The broker retains them, for the host and for after a reboot."""

from gridgossip_agent.protocol import wire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gridgossip_agent.dispatch.planner import Planner
    from gridgossip_agent.gossip.rounds import Rounds
    from gridgossip_agent.slots.rollover import Rollover

# Enough for a host that was away for a while to fill its log.
KEPT_COMMITS = 16


class Commits:
    def __init__(self) -> None:
        self._run = 0
        self.rows: list[list[float]] = []
        self._terms: list[list[int]] = []
        self._measured: list[object] = []
        self._repeated: list[list[int]] = []  # a slot, and the one whose forecast stood in for it

    def add(self, planner: "Planner", settled: bool) -> None:
        """Note the first step of the plan as done, and under which orders."""
        config = planner.config
        if config["run"] != self._run:
            self._run = config["run"]
            self.rows, self._terms, self._measured, self._repeated = [], [], [], []
        if len(self.rows) == KEPT_COMMITS:
            del self.rows[0], self._terms[0], self._measured[0]
        self.rows.append([planner.window] + planner.first_step())
        if planner.on_off:
            self.rows[-1].append(planner.on_off.unit.spell_after())
        self._terms.append([config["epoch"], config["revision"], config["measurement"], settled])
        self._measured.append(planner.actuals and planner.actuals.record(planner))
        self._repeated = [each for each in self._repeated if each[0] >= self.rows[0][0]]
        if "held" in config and planner.window >= config["first"] + config["held"]:
            used = config["first"] + planner.index(config["held"], planner.window)
            self._repeated.append([planner.window, used])

    def message(self) -> bytes:
        message = {"run": self._run, "slots": self.rows, "terms": self._terms}
        if any(self._measured):
            message["measured"] = self._measured
        if self._repeated:
            message["repeated"] = self._repeated
        return wire.pack_json(message)

    def recall(self, payload: bytes) -> None:
        """Take back the message that it had published before it rebooted."""
        if self.rows:
            return
        message = wire.unpack_json(payload)
        try:
            rows, terms = message["slots"], message["terms"]
            measured = message.get("measured", [None] * len(rows))
            pairs = message.get("repeated", [])[-KEPT_COMMITS:]
            repeated = [[wire.counter(each[0]), wire.counter(each[1])] for each in pairs]
            wire.counter(rows[-1][0])
            is_sound = 7 <= len(rows[-1]) <= 8 and len(terms[-1]) == 4 and abs(sum(rows[-1])) < 1e30
            if is_sound and len(rows) == len(terms) == len(measured) <= KEPT_COMMITS:
                self._run, self._repeated = message["run"], repeated
                self.rows, self._terms, self._measured = rows, terms, measured
        except (LookupError, TypeError):
            raise wire.Rejected(wire.MALFORMED)

    def go_on_from(self, planner: "Planner", rounds: "Rounds", rollover: "Rollover") -> None:
        """Start where the last commit ended, if no host has been there to hear of it."""
        config = planner.config
        if planner.has_run or not self.rows or self._run != config["run"]:
            return
        slot, generation, _, stored = self.rows[-1][:4]
        if slot < config["first"] or self._terms[-1][2] != config["measurement"]:
            return
        since, bases = int(slot) + 1, config["bases"]
        if since > planner.window:
            rollover.fall_out()
            rollover.advance(planner, rounds, since)
        power = bases["power"]
        spell = int(sum(self.rows[-1][7:]))
        planner.resume(since, stored / power / bases["hours"], generation / power, spell)
        planner.has_run = True
        planner.method.refit()
        rounds.wake()
