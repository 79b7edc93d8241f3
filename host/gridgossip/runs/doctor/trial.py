"""Work for a board's agent, with no broker: configurations go in, and its messages come back."""

from dataclasses import replace
from importlib.resources import files

from gridgossip import reference
from gridgossip.boards.flashing.raw_repl import RawRepl
from gridgossip.files.scenario import parse_scenario
from gridgossip.fleet.incoming.reports import Health, read_health, read_report
from gridgossip.fleet.outgoing.provision import Orders, Provisioner, Start
from gridgossip.model.names import topic_id
from gridgossip.model.plan import Plan, evaluate
from gridgossip.model.scenario import Scenario
from gridgossip.model.settings import Settings
from gridgossip_agent.protocol import topics, wire

_FLEET = "trial"
_TIMED_ROUNDS = 5
_SOLVING_ROUNDS = 80
_EPOCH = 1


def time_rounds(repl: RawRepl, scenario: Scenario, settings: Settings, name: str) -> Health:
    """The board's state after some rounds with its own unit, while all the others are away."""
    provisioner = Provisioner(scenario, replace(settings, rounds=_TIMED_ROUNDS), 1, _EPOCH)
    away = [
        (topics.board(_FLEET, topic_id(other), topics.PRESENCE), topics.OFFLINE)
        for other in provisioner.graph.hears[name]
    ]
    state = topics.board(_FLEET, topic_id(name), topics.STATE)
    mail = [_configuration(provisioner, name), *away]
    return read_health(repl.call("solve", _FLEET, [topic_id(name)], mail, [state])[state])


def solving_error(repl: RawRepl) -> float:
    """How far the board's plan for trial.yaml is from the exact one, in cost, load or limits."""
    scenario = parse_scenario(files(__package__).joinpath("trial.yaml").read_text("utf-8"))
    provisioner = Provisioner(scenario, Settings(rounds=_SOLVING_ROUNDS), 1, _EPOCH)
    wanted = {name: topics.board(_FLEET, name, topics.REPORT) for name in scenario.boards}
    mail = [_configuration(provisioner, name) for name in wanted]
    said = repl.call("solve", _FLEET, list(wanted), mail, list(wanted.values()))
    schedules = {}
    for name, topic in wanted.items():
        try:
            payload = said.get(topic, b"")
            report = read_report(payload, _EPOCH, scenario.slots, scenario.hours, provisioner.bases)
        except wire.Rejected:  # there is no plan, or it is not made of numbers
            return float("inf")
        schedules[name] = report.schedule(scenario.boards[name], scenario.hours)
    return evaluate(scenario, Plan(schedules, report.price)).error(reference.solve(scenario).cost)


def _configuration(provisioner: Provisioner, name: str) -> tuple[str, bytes]:
    scenario = provisioner.scenario
    board = scenario.boards[name]
    load = board.load + scenario.demand * (name == scenario.demand_board)
    payload = provisioner.config(board, load, Start.of(board), Orders(), 0)
    return topics.config(_FLEET, topic_id(name)), payload
