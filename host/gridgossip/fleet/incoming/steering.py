"""Changes that reach a running fleet from outside: streamed inputs, knobs and edits."""

from gridgossip.errors import InputError
from gridgossip.fleet.books.event_log import Note
from gridgossip.fleet.incoming.inputs import PRICES, parse_input
from gridgossip.fleet.incoming.roster import Roster
from gridgossip.fleet.outgoing.outbox import Outbox
from gridgossip.fleet.outgoing.pace import Pace
from gridgossip.fleet.outgoing.provision import Provisioner
from gridgossip.fleet.outgoing.slot_clock import SlotClock
from gridgossip.fleet.problem import LiveProblem, refuse_fixed_changes
from gridgossip.fleet.watch.view import View
from gridgossip.model.scenario import DEMAND, Scenario
from gridgossip.model.snapshot import Knobs
from gridgossip.wording import some_of


class Steering:
    def __init__(
        self,
        problem: LiveProblem,
        roster: Roster,
        clock: SlotClock,
        outbox: Outbox,
        view: View,
        note: Note,
        pace: Pace,
    ) -> None:
        self._problem = problem
        self._roster = roster
        self._clock = clock
        self._outbox = outbox
        self._view = view
        self._note = note
        self._pace = pace
        self._announced: set[tuple[str, str]] = set()  # boards and their drivers' modules

    def begin_epoch(self) -> None:
        """Provision the boards. Those that are absent will be bypassed until they turn up."""
        if self._outbox.is_open:
            self._announce_drivers()
            self._outbox.send_links()
            self._cover_prices()
            self._outbox.provision()
            self._pace.apply()

    def start_cold(self) -> None:
        """A new epoch of the same fleet. Charges and ramps carry over, as in an edit."""
        if not self._outbox.settings.rounds:
            self._outbox.provisioner.epoch = self._outbox.new_id()
            self._roster.renew(self._problem.scenario.boards)
            self._view.restart_rounds()
            self.begin_epoch()

    def watch_overloaded_lines(self) -> bool:
        """Start again if the boards' plan overloads a line that they do not yet watch."""
        provisioner, lines = self._outbox.provisioner, self._view.lines
        # A plan of round 0 is only the boards' first guess.
        if lines is None or not self._view.round_in_window or self._outbox.settings.rounds:
            return False
        before, provisioner.watch = provisioner.watch, lines.to_watch(self._view.at_rest)
        if added := provisioner.watch.limits[len(before.limits) :]:
            names = some_of(list(dict.fromkeys(name for name, _ in added)))
            self._note("note", None, f"the plan overloads a line, so the boards now watch {names}")
            self.start_cold()
        return bool(added)

    def prepare(self, scenario: Scenario) -> Provisioner:
        """The configuration for an edited file, or InputError. Nothing changes yet."""
        refuse_fixed_changes(self._problem.scenario, scenario)
        return Provisioner(
            scenario, self._outbox.settings, self._outbox.provisioner.run, self._outbox.new_id()
        )

    def reconfigure(self, provisioner: Provisioner) -> None:
        scenario = provisioner.scenario
        removed = self._problem.scenario.boards.keys() - scenario.boards.keys()
        self._outbox.provisioner = provisioner
        self._problem.edit(scenario, self._clock.slot)
        self._roster.renew(scenario.boards)
        self._outbox.changes += 1
        self._view.restart_rounds()
        self._outbox.withdraw(removed)
        self._note("reconfigured", None, "the edited file is now in force")
        self.begin_epoch()

    def turn(self, knobs: Knobs) -> None:
        problem = self._problem
        before, problem.knobs = problem.knobs, knobs
        if (knobs.load_scale, knobs.cloud) != (before.load_scale, before.cloud):
            self._note("input", None, f"load at {knobs.load_scale:.0%}, cloud at {knobs.cloud:.0%}")
        if knobs.outage != before.outage:
            self._note("input", None, "the mains are cut" if knobs.outage else "the mains are back")
        if knobs.loss != before.loss:
            self._note("input", None, f"message loss at {knobs.loss:.0%}")
        if knobs.paused != before.paused:
            self._note("input", None, "clock paused" if knobs.paused else "clock running")
        for line in sorted(knobs.ratings.keys() | before.ratings.keys()):
            if (share := knobs.ratings.get(line, 1)) != before.ratings.get(line, 1):
                self._note("input", None, f"line {line} at {share:.0%} of its rating")
        self._pace.apply()
        self._outbox.provision()
        if knobs.ratings != before.ratings:
            self.watch_overloaded_lines()  # as for a streamed limit

    def on_input(self, payload: bytes) -> None:
        try:
            self.take_input(payload)
        except InputError as error:
            self._note("rejected", None, f"input ignored: {error}")

    def take_input(self, payload: bytes) -> None:
        """Apply all of it, or raise InputError."""
        scenario, slot = self._problem.scenario, self._clock.slot
        change = parse_input(payload, scenario, slot)
        news = self._problem.take(change, slot, self._outbox.provisioner.bases)
        for name, stored in change.stored.items():
            self._note("input", name, f"{name} measured {stored:g} {scenario.power_unit}h")
        for board, key in news:
            what = f"{key} for {board}" if board else "demand" if key == DEMAND[1] else key
            self._note("input", board, f"new {what}")
        self._cover_prices()
        self._outbox.provision()
        self.watch_overloaded_lines()  # a new limit on a line that nobody watches wakes no board
        if change.sets_pace:
            self._pace.set(change.speed, change.until)

    def _announce_drivers(self) -> None:
        """An emulated board executes its driver on a computer, with the user's rights."""
        problem = self._problem
        for name, board in problem.scenario.boards.items():
            for file in board.user_files if problem.runs_devices and not board.hardware else ():
                if (name, file.module) not in self._announced:
                    self._announced.add((name, file.module))
                    self._note("note", name, f"{name} executes {file.path} as its driver")

    def _cover_prices(self) -> None:
        """Later windows and streamed prices can be dearer than any in the first window."""
        if self._outbox.settings.rolling:
            self._outbox.provisioner.cover_price(self._problem.timeline.largest(PRICES))
