"""The reference solver's word on a fleet's problem. However it fails, the run goes on."""

import pickle
from dataclasses import dataclass

from gridgossip import reference
from gridgossip.errors import InfeasibleError
from gridgossip.fleet.supervisor import Supervisor
from gridgossip.model.scenario import Scenario
from gridgossip.model.settings import Method, Settings
from gridgossip.model.user_file import UserFile

_OPENING_SECONDS = 1.0  # mostly enough to refuse a load that no starts and stops can meet


@dataclass(frozen=True)
class Ruling:
    """One of the three is set."""

    optimum: reference.Optimum | None = None
    infeasible: InfeasibleError | None = None
    failure: str = ""  # for the user


class Judge:
    """Solves a problem once, however often in a row it is asked about it."""

    def __init__(self) -> None:
        self._scenario: Scenario | None = None
        self._content = b""
        self._ruling = Ruling()
        self._searched = 0.0

    def rule_on(self, scenario: Scenario, search_seconds: float = 0.0) -> Ruling:
        """The search for the best starts and stops takes time, which a running fleet has not."""
        if scenario is not self._scenario:
            content = pickle.dumps(scenario)
            if content != self._content:
                self._ruling, self._searched = _solve(scenario, search_seconds), search_seconds
            self._scenario, self._content = scenario, content
        optimum = self._ruling.optimum
        if optimum and optimum.is_unproven and search_seconds > self._searched:
            self._ruling, self._searched = _solve(scenario, search_seconds), search_seconds
        return self._ruling


def opening_notes(supervisor: Supervisor, judge: Judge) -> list[str]:
    """What the user should know as a run begins. Refuses one plan for a load that cannot be met."""
    scenario = supervisor.problem.scenario
    notes = [*scenario.notes, *supervisor.provisioner.graph.notes]
    notes += execution_notes(scenario, supervisor.settings.method)
    notes += option_notes(supervisor.settings)
    seconds = 0.0 if supervisor.settings.rolling else _OPENING_SECONDS
    ruling = judge.rule_on(supervisor.view.snapshot(0.0).scenario, seconds)
    if ruling.infeasible and not supervisor.settings.rolling:
        raise ruling.infeasible
    if ruling.infeasible:
        notes.append(str(ruling.infeasible))
    return notes + list(ruling.optimum.notes if ruling.optimum else ())


def execution_notes(scenario: Scenario, method: Method) -> list[str]:
    """Whoever runs another's fleet file may not expect it to bring code."""
    if isinstance(method, UserFile) and method is scenario.method:
        return [
            f"`method` in {scenario.path or 'the scenario'} makes this run execute {method.path}"
        ]
    return []


def option_notes(settings: Settings) -> list[str]:
    """A user's method takes any option, so a misspelt one would change nothing in silence."""
    file = settings.method
    if not isinstance(file, UserFile):
        return []
    unread = [key for key in settings.options if key not in file.source]
    return [f"{key} is set, but {file} never mentions it" for key in unread]


def _solve(scenario: Scenario, search_seconds: float) -> Ruling:
    try:
        return Ruling(optimum=reference.solve(scenario, search_seconds))
    except InfeasibleError as error:
        return Ruling(infeasible=error)
    except Exception as error:
        reason = str(error).partition("\n")[0] or type(error).__name__
        return Ruling(failure=f"there is no optimum to compare the plan with: {reason}")
