"""Changes that reach a running fleet from outside: streamed inputs, knobs and edits."""

from gridgossip.errors import InputError
from gridgossip.fleet.books.event_log import EventLog
from gridgossip.fleet.incoming.inputs import PRICES, parse_input
from gridgossip.fleet.outgoing.pace import Pace
from gridgossip.fleet.outgoing.provision import Provisioner
from gridgossip.fleet.problem import refuse_fixed_changes
from gridgossip.fleet.state import RunState
from gridgossip.fleet.watch.view import View
from gridgossip.model.scenario import DEMAND, Scenario
from gridgossip.model.snapshot import Knobs
from gridgossip.wording import some_of


class Steering:
    def __init__(self, state: RunState, view: View, event_log: EventLog, pace: Pace) -> None:
        self._state = state
        self._view = view
        self._note = event_log.note
        self._pace = pace
        self._announced: set[tuple[str, str]] = set()  # boards and their drivers' modules

    def begin_epoch(self) -> None:
        """Provision the boards. Those that are absent will be bypassed until they turn up."""
        state = self._state
        if state.started:
            self._announce_drivers()
            state.outbox.send_links(state.provisioner)
            self._cover_prices()
            state.provision()
            self._pace.apply()

    def start_cold(self) -> None:
        """A new epoch of the same fleet. Charges and ramps carry over, as in an edit."""
        state = self._state
        if not state.settings.rounds:
            state.provisioner.epoch = state.new_id()
            state.roster.renew(state.problem.scenario.boards)
            self._view.restart_rounds()
            self.begin_epoch()

    def watch_overloaded_lines(self) -> bool:
        """Start again if the boards' plan overloads a line that they do not yet watch."""
        provisioner, lines = self._state.provisioner, self._view.lines
        # A plan of round 0 is only the boards' first guess.
        if lines is None or not self._view.round_in_window or self._state.settings.rounds:
            return False
        before, provisioner.watch = provisioner.watch, lines.to_watch(self._view.at_rest)
        if added := provisioner.watch.limits[len(before.limits) :]:
            names = some_of(list(dict.fromkeys(name for name, _ in added)))
            self._note("note", None, f"the plan overloads a line, so the boards now watch {names}")
            self.start_cold()
        return bool(added)

    def prepare(self, scenario: Scenario) -> Provisioner:
        """The configuration for an edited file, or InputError. Nothing changes yet."""
        state = self._state
        refuse_fixed_changes(state.problem.scenario, scenario)
        return Provisioner(scenario, state.settings, state.provisioner.run, state.new_id())

    def reconfigure(self, provisioner: Provisioner) -> None:
        state, scenario = self._state, provisioner.scenario
        removed = state.problem.scenario.boards.keys() - scenario.boards.keys()
        state.provisioner = provisioner
        state.problem.edit(scenario, state.clock.slot)
        state.roster.renew(scenario.boards)
        state.changes += 1
        self._view.restart_rounds()
        state.outbox.withdraw(removed)
        self._note("reconfigured", None, "the edited file is now in force")
        self.begin_epoch()

    def turn(self, knobs: Knobs) -> None:
        problem = self._state.problem
        before, problem.knobs = problem.knobs, knobs
        if (knobs.load_scale, knobs.cloud) != (before.load_scale, before.cloud):
            self._note("input", None, f"load at {knobs.load_scale:.0%}, cloud at {knobs.cloud:.0%}")
        if knobs.loss != before.loss:
            self._note("input", None, f"message loss at {knobs.loss:.0%}")
        if knobs.paused != before.paused:
            self._note("input", None, "clock paused" if knobs.paused else "clock running")
        for line in sorted(knobs.ratings.keys() | before.ratings.keys()):
            if (share := knobs.ratings.get(line, 1)) != before.ratings.get(line, 1):
                self._note("input", None, f"line {line} at {share:.0%} of its rating")
        self._pace.apply()
        self._state.provision()
        if knobs.ratings != before.ratings:
            self.watch_overloaded_lines()  # as for a streamed limit

    def on_input(self, payload: bytes) -> None:
        try:
            self.take_input(payload)
        except InputError as error:
            self._note("rejected", None, f"input ignored: {error}")

    def take_input(self, payload: bytes) -> None:
        """Apply all of it, or raise InputError."""
        state = self._state
        scenario, slot = state.problem.scenario, state.clock.slot
        change = parse_input(payload, scenario, slot)
        news = state.problem.take(change, slot, state.provisioner.bases)
        for name, stored in change.stored.items():
            self._note("input", name, f"{name} measured {stored:g} {scenario.power_unit}h")
        for board, key in news:
            what = f"{key} for {board}" if board else "demand" if key == DEMAND[1] else key
            self._note("input", board, f"new {what}")
        self._cover_prices()
        state.provision()
        self.watch_overloaded_lines()  # a new limit on a line that nobody watches wakes no board
        if change.sets_pace:
            self._pace.set(change.speed, change.until)

    def _announce_drivers(self) -> None:
        """An emulated board executes its driver on a computer, with the user's rights."""
        problem = self._state.problem
        for name, board in problem.scenario.boards.items():
            for file in board.user_files if problem.runs_devices and not board.hardware else ():
                if (name, file.module) not in self._announced:
                    self._announced.add((name, file.module))
                    self._note("note", name, f"{name} executes {file.path} as its driver")

    def _cover_prices(self) -> None:
        """Later windows and streamed prices can be dearer than any in the first window."""
        state = self._state
        if state.settings.rolling:
            state.provisioner.cover_price(state.problem.timeline.largest(PRICES))
