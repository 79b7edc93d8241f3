"""Which boards are there, and the latest round that all of them have reported on."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

from gridgossip.fleet.incoming.reports import Health, Report
from gridgossip.model.names import topic_id
from gridgossip.model.snapshot import BoardState
from gridgossip_agent.protocol import wire

_OPEN_ROUNDS = 64
# The questions that a board may leave unanswered: if its neighbours miss it too, and if not.
_SUSPECT_AFTER, _GONE_AFTER = 1, 5


@dataclass
class Member:
    seen: bool = False  # it has been online in this run
    health: Health = field(default_factory=Health)
    report: Report | None = None
    online: bool = False  # by its own word, even if its firmware keeps it out of the fleet
    absence: str = ""  # why it is not there, as far as this computer can tell
    unanswered: int = 0  # times that it has been asked for a report since its last message

    @property
    def speaks_protocol(self) -> bool:
        return self.health.protocol == wire.PROTOCOL


class Roster:
    def __init__(self, names: Iterable[str], emulated: Collection[str] = ()) -> None:
        self.members: dict[str, Member] = {}
        self.emulated = emulated
        self.is_heard = True  # false while the host has no broker
        self.present: set[str] = set()
        self.whole: dict[str, Report] = {}  # one round's reports, from every present board
        self._open: dict[tuple[int, int], dict[str, Report]] = {}
        self.renew(names)

    def renew(self, names: Iterable[str]) -> None:
        """A new configuration: plans made under the old one no longer count."""
        self.members = {name: self.members.get(name) or Member() for name in names}
        self.names = {topic_id(name): name for name in self.members}  # by id
        self.present &= self.members.keys()
        self.forget_reports()

    def take_over_from(self, old: "Roster") -> None:
        self.members, self.present, self.emulated = old.members, old.present, old.emulated
        self.forget_reports()

    def forget_reports(self) -> None:
        self.whole, self._open = {}, {}
        for member in self.members.values():
            member.report = None

    def mark(self, name: str, online: bool) -> bool:
        """Returns whether this is news."""
        if online == (name in self.present):
            return False
        self.present ^= {name}
        self.members[name].seen = True
        for reports in (self.whole, *self._open.values()):
            reports.pop(name, None)  # whatever it comes back with, it is not this plan
        return True

    def silent(self) -> list[str]:
        """Present boards that have died without a will, as one does while the broker is down."""
        members = {name: self.members[name] for name in sorted(self.present)}
        missed = {each for member in members.values() for each in member.health.bypassing}
        return [
            name
            for name, member in members.items()
            if member.unanswered >= (_SUSPECT_AFTER if topic_id(name) in missed else _GONE_AFTER)
        ]

    def add(self, name: str, report: Report) -> bool:
        """Returns whether this report completes a round."""
        self.members[name].report = report
        key = (report.window, report.round)
        reports = self._open.setdefault(key, {})
        reports[name] = report
        if len(self._open) > _OPEN_ROUNDS:
            del self._open[next(iter(self._open))]
        if len(reports) < len(self.present) or not self.present <= reports.keys():
            return False
        self.whole = dict(reports)
        self._open = {at: each for at, each in self._open.items() if at >= key}
        return True

    def earliest_window(self, latest: int) -> int:
        """The first slot that a present board may yet commit. It reports after it commits."""
        reports = (self.members[name].report for name in self.present)
        return min([latest, *(report.window if report else 0 for report in reports)])

    @property
    def is_whole(self) -> bool:
        return bool(self.present) and self.present <= self.whole.keys()

    def is_latest(self) -> bool:
        """Whether no present board has reported since the whole round."""
        return all(self.members[name].report is self.whole.get(name) for name in self.present)

    def state(self, name: str) -> BoardState:
        member = self.members[name]
        if name in self.present:
            if member.report is None:
                return "joining"
            return "settled" if member.report.settled else "solving"
        if member.health.state == "offline":
            return "offline"
        if member.health.note:
            return "fault"
        return "lost" if member.seen else "joining"
