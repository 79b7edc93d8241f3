"""What `gridgossip check` has found, as text."""

from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from gridgossip.cli.market import congestion, prices
from gridgossip.model.network import Network
from gridgossip.model.plan import Plan
from gridgossip.model.scenario import Board, FlexibleLoad, Generator, Grid, Scenario, Solar
from gridgossip.wording import counted, some_of, span

MOST_ROWS = 30
SOURCES = {Generator: "generator", Solar: "solar", Grid: "grid", FlexibleLoad: "flexible_load"}
_ACCURACY = 1e-7  # of the reference solver's prices, as a share of the dearest

Findings = dict[str, Any]  # as in the JSON


def show(scenario: Scenario, findings: Findings, plan: Plan | None, theory: bool) -> None:
    graph = findings["graph"]
    lines = [("load", f"{span(scenario.total_load)} {scenario.power_unit}")]
    if scenario.network:
        lines.append(("network", _network_text(scenario.network)))
    if plan:
        lines += _price_lines(scenario, plan)
    lines += [("gossip", _graph_text(graph)), ("method", _method_text(findings["method"]))]
    if theory:
        lines += _theory_lines(findings)
    lines += [("note", note) for note in (*graph["notes"], *findings["notes"])]
    summary = Table.grid(padding=(0, 2))
    summary.add_column(style="bold", no_wrap=True)
    summary.add_column(overflow="fold")
    for label, text in lines:
        summary.add_row(label, Text(text))
    console = Console()
    verdict = Text(_verdict(scenario, findings), style="bold")
    for part in (verdict, _fleet_table(scenario, graph["hears"])):
        console.print(part)
        console.print()
    console.print(summary)


def _verdict(scenario: Scenario, findings: Findings) -> str:
    fleet = f"{scenario.name}: {counted(len(scenario.boards), 'board')}"
    horizon = f"{counted(scenario.slots, 'slot')} of {scenario.slot_minutes:g} minutes"
    if findings["feasible"] is None:
        return f"{fleet}, for {horizon}. Whether the load can be met is not known."
    if not findings["feasible"]:
        return f"{fleet} cannot meet the load over {horizon}."
    cost = f"{findings['optimum']:z.8g} {scenario.currency}"
    if findings["burns"]:
        return (
            f"{fleet} can meet the load over {horizon}, if batteries may waste energy.\n"
            f"The cheapest plan costs at least {cost}."
        )
    cost = "at least " * findings["optimum_is_bound"] + cost
    return f"{fleet} can meet the load over {horizon}.\nThe cheapest plan costs {cost}."


def _fleet_table(scenario: Scenario, hears: dict[str, dict[str, float]]) -> Table:
    unit, boards = scenario.power_unit, list(scenario.boards.values())
    table = Table(box=None, pad_edge=False, caption_justify="left")
    headings = ["board", "bus"] if scenario.network else ["board"]
    headings += ["source", f"output {unit}", f"storage {unit}h", "runs on", "hears"]
    for heading in headings:
        table.add_column(heading, overflow="fold")
    for board in boards[:MOST_ROWS]:
        senders = [
            sender if round(weight, 3) == 1 else f"{sender} ×{weight:.3g}"
            for sender, weight in hears[board.name].items()
        ]
        name = board.name + " (demand)" * (board.name == scenario.demand_board)
        bus = [board.bus or ""] if scenario.network else []
        table.add_row(*map(Text, (name, *bus, *_board_cells(board), some_of(senders or ["-"]))))
    if len(boards) > MOST_ROWS:
        table.caption = f"and {len(boards) - MOST_ROWS} more: --json lists them all"
    return table


def _board_cells(board: Board) -> tuple[str, str, str, str]:
    unit, battery = board.generator, board.storage
    return (
        SOURCES[type(board.source)] if board.source else "-",
        f"{unit.min.min():g} to {unit.max.max():g}" if board.source else "-",
        f"{battery.reserve:g} to {battery.capacity:g}" if battery else "-",
        board.hardware.kind if board.hardware else "emulated",
    )


def _graph_text(graph: Findings) -> str:
    links = sum(map(len, graph["hears"].values()))
    if not links:
        return "one board, which needs no links"
    shape = counted(links // 2, "two-way link") if graph["two_way"] else f"{links} one-way links"
    if not graph["diameter"]:
        return shape
    return f"{shape}; news reaches every board within {counted(graph['diameter'], 'round')}"


def _method_text(method: Findings) -> str:
    name: str = method["name"]
    if not method["can_run"]:
        return f"{name}, which cannot run on this fleet"
    if name.lower().endswith(".py"):
        return f"{name}, which a run will execute. `check` has only read it."
    if method["admm_suits"] and name != "admm":
        return (
            f"{name}. Every link is two-way, so `method: admm` would suit this graph: it usually "
            "takes fewer rounds, with longer messages."
        )
    return name


def _theory_lines(findings: Findings) -> list[tuple[str, str]]:
    """In the terms of the paper, whose equations these are."""
    graph, gains = findings["graph"], findings["gains"]
    lines = [("gains", ", ".join(f"{name}={value:.3g}" for name, value in gains.items()))]
    if condition := findings["condition_11"]:
        left, right = condition["left"], condition["right"]
        verdict = (
            f"met: {left:.3g} < {right:.3g}"
            if condition["met"]
            else f"not met: {left:.3g} ≥ {right:.3g}. It is sufficient, not necessary, and the "
            "default gains need not meet it; `--gains theorem` does."
        )
        spectrum = f"λ₂(L + Lᵀ) = {graph['lambda2']:.4g}, λmax(LᵀL) = {graph['lambda_max']:.4g}"
        lines += [("eigenvalues", spectrum), ("condition (11)", verdict)]
    if "condition_8" in findings:
        lines.append(("condition (8)", _penalty_text(findings["condition_8"])))
    return lines


def _price_lines(scenario: Scenario, plan: Plan) -> list[tuple[str, str]]:
    lines = [("congested", "\n".join(congestion(scenario, plan)))] if scenario.network else []
    return [*lines, ("price", "\n".join(prices(scenario, plan, _ACCURACY)))]


def _network_text(network: Network) -> str:
    loops = network.loops
    shape = f"meshed, with {counted(loops, 'loop')}" if loops else "radial"
    text = f"{len(network.buses):,} buses, {counted(len(network.lines), 'line')}, {shape}"
    if opened := [name for name, line in network.lines.items() if line.open]:
        text += f"; open: {some_of(opened)}"
    return text + f"; {len(network.islands):,} islands" * (len(network.islands) > 1)


def _penalty_text(condition: Findings | None) -> str:
    if condition is None:
        return "unknown, as the reference solver stopped without an answer"
    largest = condition["largest_multiplier"]
    if not largest:
        return "no limit binds, so the penalty is exact for any ε"
    bound = (
        f"met for ε < {condition['epsilon']:.3g}"
        if condition["strong_slater"]
        else "gives no bound, as no plan lies strictly inside every limit"
    )
    return (
        f"{bound}. The largest multiplier is {largest:.4g}, so the penalty is exact for "
        f"ε < {1 / largest:.3g}. Only method euler uses ε."
    )
