"""Changes that reach a running fleet from outside: streamed inputs, knobs and edits."""

from dataclasses import replace

import numpy as np

from gridgossip.errors import InputError, Problem
from gridgossip.fleet.books.event_log import Note
from gridgossip.fleet.incoming.inputs import PRICES, Input, parse_input
from gridgossip.fleet.incoming.roster import Roster
from gridgossip.fleet.outgoing.outbox import Outbox
from gridgossip.fleet.outgoing.pace import Pace
from gridgossip.fleet.outgoing.provision import Provisioner
from gridgossip.fleet.outgoing.slot_clock import SlotClock
from gridgossip.fleet.outgoing.watching import Watching
from gridgossip.fleet.problem import LiveProblem, refuse_fixed_changes
from gridgossip.fleet.watch.view import View
from gridgossip.model.network import blocked_loop, line_limit, line_switch
from gridgossip.model.scenario import DEMAND, Scenario, SeriesKey
from gridgossip.model.snapshot import Knobs
from gridgossip.wording import counted, some_of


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
        self._watching = Watching(problem, outbox, note)
        self._watched_in = 0  # the window for which `_watching` was last asked
        self._announced: set[tuple[str, str]] = set()  # boards and their drivers' modules

    def begin_epoch(self) -> None:
        """Provision the boards. Those that are absent will be bypassed until they turn up."""
        if self._outbox.is_open:
            self._announce_drivers()
            self._outbox.send_links()
            self._cover_prices()
            self._watching.update(self._clock.slot)
            self._outbox.provision()
            self._pace.apply()

    def start_cold(self) -> None:
        """A new epoch of the same fleet. Charges and ramps carry over, as in an edit."""
        if not self._outbox.settings.rounds:
            self._outbox.provisioner.epoch = self._outbox.new_id()
            self._roster.renew(self._problem.scenario.boards)
            self._view.restart_rounds()
            self.begin_epoch()

    def watch_lines(self) -> bool:
        """Start again if the boards lack a limit that their series or their plan can reach.

        Call when a round is whole, since a board that is still to commit must keep its plan.
        """
        if self._watched_in != self._view.window:
            self._watched_in = self._view.window
            if self._watching.update(self._clock.slot):
                self.start_cold()
                return True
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
        self._provision()
        if knobs.ratings != before.ratings:
            self.watch_lines()  # as for a streamed limit

    def take_out(self, name: str) -> bool:
        """For a board that has misled the rest, who then start afresh. The last one stays."""
        knobs = self._problem.knobs
        if not self._roster.present - knobs.out - {name}:
            return False
        self.turn(replace(knobs, out=knobs.out | {name}))
        self.start_cold()
        return True

    def on_input(self, payload: bytes) -> None:
        try:
            self.take_input(payload)
        except InputError as error:
            self._note("rejected", None, f"input ignored: {error}")

    def take_input(self, payload: bytes) -> None:
        """Apply all of it, or raise InputError."""
        scenario, slot = self._problem.scenario, self._clock.slot
        change = parse_input(payload, scenario, slot)
        self._refuse_impossible_switch(change)
        news = self._problem.take(change, slot, self._outbox.provisioner.bases)
        news = self._note_lines(news)
        for name, stored in change.stored.items():
            self._note("input", name, f"{name} measured {stored:g} {scenario.power_unit}h")
        for board, key in news:
            what = f"{key} for {board}" if board else "demand" if key == DEMAND[1] else key
            self._note("input", board, f"new {what}")
        self._cover_prices()
        self._provision()
        self.watch_lines()  # a new limit on a line that nobody watches wakes no board
        if change.sets_pace:
            self._pace.set(change.speed, change.until)

    def _provision(self) -> None:
        if self._outbox.is_open and self._watching.update(self._clock.slot):
            self.start_cold()
        else:
            self._outbox.provision()

    def _refuse_impossible_switch(self, change: Input) -> None:
        if not (change.switches and (network := self._problem.outside(change.slot, 1).network)):
            return
        if self._outbox.settings.rounds:
            cause = "the boards must start again when a line is switched, and --rounds forbids that"
            raise InputError(Problem(cause, "leave out --rounds"))
        if not network.switched(change.switches).has_flows():
            cause = "a negative reactance would then cancel the rest of a loop"
            raise InputError(Problem(cause, "switch that line first"))

    def _note_lines(self, news: list[SeriesKey]) -> list[SeriesKey]:
        """Say what has become of the lines. Returns the news that is still to be told."""
        if not self._problem.scenario.network or not any(board is None for board, _ in news):
            return news
        network = self._problem.outside(self._clock.slot, self._problem.scenario.slots).network
        assert network
        rest = dict.fromkeys(news)
        for name, line in network.lines.items():
            if (key := (None, line_switch(name))) in rest:
                del rest[key]
                pieces = counted(len(network.islands), "island")
                text = f"line {name} {'opened' if line.open else 'closed'}"
                self._note("input", None, text + f": {pieces}" * (len(network.islands) > 1))
            is_zeroed = (None, line_limit(name)) in rest and not np.all(line.max)
            if is_zeroed and network.is_in_a_loop(name):
                self._note("note", None, f'{blocked_loop(name)}, send "open": true.')
        return list(rest)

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
            self._outbox.provisioner.cover_prices(self._problem.timeline.all_values(PRICES))
