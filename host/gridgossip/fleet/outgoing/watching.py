"""Keeps the islands and limits that the boards watch in step with the lines and the series."""

from dataclasses import replace

from gridgossip.fleet.books.event_log import Note
from gridgossip.fleet.outgoing.outbox import Outbox
from gridgossip.fleet.problem import LiveProblem


class Watching:
    def __init__(self, problem: LiveProblem, outbox: Outbox, note: Note) -> None:
        self._problem = problem
        self._outbox = outbox
        self._note = note
        self._has_warned = False

    def update(self, slot: int) -> bool:
        """Returns whether the boards' rows have changed, so that they need a new epoch."""
        problem, provisioner = self._problem, self._outbox.provisioner
        if not problem.scenario.network:
            return False
        # One slot more, since the boards get the next slot's series before this is called again.
        count = provisioner.held + 1
        outside = problem.outside(slot, count)
        assert outside.network
        before, watch = provisioner.watch, provisioner.watch.switched(outside.network)
        if provisioner.settings.rolling:
            boards = {name: problem.board(name, slot, count) for name in outside.boards}
            covering = watch.covering(replace(outside, boards=boards, slots=count))
            watch = covering or watch
            if not (covering or self._has_warned):
                self._has_warned = True
                text = "too many lines could fill for the boards to watch them all: "
                self._note("note", None, text + "without the host, they keep only those they have")
        provisioner.watch = watch
        return watch is not before
