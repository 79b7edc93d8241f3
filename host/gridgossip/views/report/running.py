"""How often each on/off unit started and how long it ran: in the commits, or else in the plan."""

from collections import Counter, defaultdict

from gridgossip.runlog import Run
from gridgossip.wording import MOST_LISTED, counted

CAVEAT = (
    "The boards chose the starts and stops by a rule that is good, and not proven best. "
    "If the search for the best ran out of time, the optimum is only a lower bound."
)


def facts(run: Run) -> dict[str, str]:
    starts: Counter[str] = Counter()
    hours: dict[str, float] = defaultdict(float)
    for commit in run.commits:
        if commit.spell:
            starts[commit.board] += commit.spell == 1
            hours[commit.board] += (commit.spell > 0) * run.committed_minutes[commit.slot] / 60
    if (plan := run.plan) and not run.is_rolling:
        starts.update(plan.starts)
        for name, each in plan.boards.items():
            if each.running is not None:
                hours[name] = (each.running & each.decided).sum() * plan.slot_minutes / 60

    def text(count: int, time: float) -> str:
        return f"{counted(count, 'start')}, {round(time, 2):,g} h running"

    if len(hours) > MOST_LISTED:
        return {f"{len(hours)} on/off units": text(starts.total(), sum(hours.values()))}
    return {f"unit {name}": text(starts[name], time) for name, time in hours.items()}
