"""The card at the top of the page: how a run ended, and what went wrong."""

from collections.abc import Sequence
from statistics import median

from gridgossip.runlog import Finding, Run, absences
from gridgossip.views.report import running
from gridgossip.views.report.foresight import perfect_foresight
from gridgossip.views.report.labels import amount, duration, run_labels, share
from gridgossip.views.report.markup import Markup, join, table, tag
from gridgossip.wording import MOST_LISTED, counted, some_of

FINDINGS_LISTED = 100
# Less than this share of the peak load is rounding, not a shortfall.
_NEGLIGIBLE = 1e-4


def summary(runs: Sequence[Run], audits: Sequence[Sequence[Finding]]) -> Markup:
    cards = []
    for run, label, findings in zip(runs, run_labels(runs), audits, strict=True):
        verdict, mood = _rolling_verdict(run, findings) if run.is_rolling else _verdict(run)
        heading = tag("p", f"{label}: " if runs[1:] else "", verdict, class_=f"verdict {mood}")
        known = _rolling_facts(run) if run.is_rolling else _facts(run)
        known |= running.facts(run)
        facts = (tag("div", tag("dt", key), tag("dd", value)) for key, value in known.items())
        notes = (tag("p", note, class_="warning") for note in _warnings(run))
        listing = _findings(findings)
        cards.append(tag("div", heading, tag("dl", *facts), *notes, listing, class_="card"))
    return join(cards)


def _verdict(run: Run) -> tuple[str, str]:
    if not run.samples:
        return "No round was logged", "bad"
    last = run.samples[-1]
    verdict = f"{'Converged' if last.converged else 'Not converged'} after "
    verdict += counted(last.round, "round")
    if run.missing:
        return f"{verdict}, but without {some_of(run.missing)}", "bad"
    return verdict, "good" if last.converged else "bad"


def _rolling_verdict(run: Run, findings: Sequence[Finding]) -> tuple[str, str]:
    if not run.commits:
        return "No slot was committed", "bad"
    cost = amount(sum(commit.cost for commit in run.commits), run.currency)
    verdict = f"{_span(sum(run.committed_minutes.values()))} committed for {cost}"
    faults = f", with {counted(len(findings), 'fault')}" if findings else ""
    if _slots_beyond_rounding(run, 1):
        lost = amount(run.unserved, f"{run.power_unit}h")
        return f"{verdict}{faults}, but {lost} of load went unserved", "bad"
    if surplus := _slots_beyond_rounding(run, -1):
        return f"{verdict}{faults}, but with a surplus in {counted(surplus, 'slot')}", "bad"
    if faults:
        return verdict + faults, "bad"
    if absent := list(absences(run)):
        return f"{verdict}, but at times without {some_of(absent)}", "bad"
    return f"{verdict}, and the audit finds no fault", "good"


def _findings(findings: Sequence[Finding]) -> Markup:
    """If there are too many, those that the log does not own up to come first."""
    if not findings:
        return Markup()
    shown = sorted(findings, key=lambda each: each.is_admitted)[:FINDINGS_LISTED]
    rows = (
        (each.when, tag("span", each.kind, class_="fault"), each.text)
        for each in sorted(shown, key=lambda each: each.slot)
    )
    listing = table(("when", "fault", "what the audit finds"), rows, "words")
    if len(shown) == len(findings):
        return listing
    return join([listing, tag("p", f"{len(shown)} of {len(findings):,}. The exports hold all.")])


def _clock(run: Run) -> str:
    return "simulated time" if run.settings.get("simulated") else "time taken"


def _facts(run: Run) -> dict[str, str]:
    facts = {"method": run.method}
    if plan := run.plan:
        facts["plan"] = f"{counted(len(plan.boards), 'board')}, {counted(len(plan.load), 'slot')}"
    if run.samples:
        last = run.samples[-1]
        best = "lower bound" if plan and plan.optimum_is_bound else "optimum"
        facts |= {
            _clock(run): duration(last.seconds),
            "cost": amount(last.cost, run.currency),
            best: amount(last.optimum, run.currency),
            "gap": share(last.gap),
            "mismatch": share(last.mismatch),
            "violation": share(last.violation),
        }
    if plan and plan.shortfall is not None and (plan.shortfall > 0).any():
        energy = plan.shortfall.clip(min=0).sum() * plan.slot_minutes / 60
        facts["unserved"] = amount(energy, f"{run.power_unit}h")
    if plan and plan.curtailed:
        energy = sum(each.sum() for each in plan.curtailed.values()) * plan.slot_minutes / 60
        noise = _NEGLIGIBLE * abs(plan.load).max()
        facts["curtailed"] = amount(energy if energy > noise else 0.0, f"{run.power_unit}h")
    return facts


def _rolling_facts(run: Run) -> dict[str, str]:
    facts = {}
    if run.commits:
        first, last = run.commits[0].slot, run.commits[-1].slot
        facts["from"] = ", ".join(run.calendar.day_and_time(first))
        facts["to"] = ", ".join(run.calendar.day_and_time(last + 1))
        load = sum(each.load * run.committed_minutes[each.slot] for each in run.commits) / 60
        facts["load"] = amount(load, f"{run.power_unit}h")
        facts["unserved"] = amount(run.unserved, f"{run.power_unit}h")
    if (costs := perfect_foresight(run).costs) is not None:
        lines = ", and no line limits" if run.plan and run.plan.lines else ""
        facts["with perfect foresight" + lines] = amount(costs.sum(), run.currency)
    facts["method"] = run.method
    if run.samples:
        facts[_clock(run)] = duration(run.samples[-1].seconds)
    if run.replans:
        rounds = [each.rounds for each in run.replans]
        seconds = [each.seconds for each in run.replans]
        facts["rounds per re-plan"] = f"median {median(rounds):,.0f}, most {max(rounds):,}"
        facts["time per re-plan"] = (
            f"median {duration(median(seconds))}, most {duration(max(seconds))}"
        )
    if run.samples:
        state = "converged" if run.samples[-1].converged else "not converged"
        if run.plan and run.plan.shortfall is not None and run.plan.shortfall.any():
            state = "does not meet the load"
        facts["latest plan"] = f"{state}, without {some_of(run.missing)}" if run.missing else state
    return facts


def _slots_beyond_rounding(run: Run, sign: int) -> int:
    """How many committed slots left load unserved (1), or had a surplus (-1)."""
    noise = _NEGLIGIBLE * max(abs(commit.load) for commit in run.commits)
    return len({commit.slot for commit in run.commits if sign * commit.unserved > noise})


def _span(minutes: float) -> str:
    for unit, length, least in (("day", 1440, 3), ("hour", 60, 1), ("minute", 1, 1)):
        if minutes >= least * length:
            return f"{round(minutes / length, 2):,g} {unit}{'s' * (minutes != length)}"
    return f"{60 * minutes:.3g} seconds"


def _warnings(run: Run) -> list[str]:
    plan, absent = run.plan, list(absences(run).values())
    notes = [f"{text}." for text in absent[:MOST_LISTED]]
    if more := absent[MOST_LISTED:]:
        notes.append(f"{counted(len(more), 'more board')} missed slots too.")
    if not run.finished:
        notes.append("This run is still going, or was cut short. This is what it had logged.")
    if plan and run.samples and plan.round != run.samples[-1].round:
        notes.append(f"The plan shown is the latest that was logged, from round {plan.round:,}.")
    if plan and plan.shortfall is not None:
        for sign, what in ((1, "of load is unserved"), (-1, "is surplus")):
            excess = sign * plan.shortfall
            if slots := int((excess > _NEGLIGIBLE * abs(plan.load).max()).sum()):
                worst = amount(excess.max(), run.power_unit)
                which = "latest plan" if run.is_rolling else "plan"
                notes.append(f"Up to {worst} {what}, in {counted(slots, 'slot')} of the {which}.")
    if plan and plan.starts and not run.is_rolling:
        notes.append(running.CAVEAT)
    if why := perfect_foresight(run).why_not:
        notes.append(f"There is no cost with perfect foresight: {why}.")
    if unchecked := sum(commit.terms is None for commit in run.commits):
        notes.append(
            f"The log lacks the limits of {counted(unchecked, 'commit')}, "
            "so the audit could check only that they add up."
        )
    return notes
