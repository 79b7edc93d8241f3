"""What the result of a run says about its on/off units."""

from gridgossip.model.plan import Plan
from gridgossip.model.snapshot import Snapshot
from gridgossip.wording import counted, slots_text


def lines(snapshot: Snapshot, plan: Plan) -> list[str]:
    scenario, found = snapshot.scenario, []
    for name in scenario.switched:
        rule, schedule = scenario.boards[name].on_off, plan.boards[name]
        assert rule and schedule.running is not None
        running = schedule.running & schedule.decided
        if not schedule.decided.all():
            now = "runs" if running[0] else "is off" if schedule.decided[0] else "has not decided"
            found.append(f"{name} {now} in the first slot; later ones are open")
        elif running.any():
            starts = counted(int(rule.starts(running).sum()), "start")
            hours = f"{running.sum() * scenario.hours:g} h"
            slots = slots_text(running.nonzero()[0])
            found.append(f"{name} runs for {hours} with {starts}, in {slots}")
        else:
            found.append(f"{name} stays off")
    if found and snapshot.converged and not plan.has_open_slots:
        found.append(_verdict(snapshot))
    return found


def _verdict(snapshot: Snapshot) -> str:
    text = "The boards chose the starts and stops by a rule that is good, and not proven best"
    if not (snapshot.figures and snapshot.optimum):
        return f"{text}."
    at_most = "at most " * snapshot.optimum_is_bound
    gap = snapshot.figures.gap(snapshot.optimum)
    return f"{text}: this plan costs {at_most}{gap:.1%} more than the optimum."
