"""The whole document as a `Scenario`: what concerns more than one board."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from gridgossip.errors import InputError
from gridgossip.files.scenario import limits, schema, shape, values
from gridgossip.files.scenario.actual import build_actual
from gridgossip.files.scenario.boards import BoardBuilder
from gridgossip.files.scenario.document import Table, Where
from gridgossip.files.scenario.findings import Findings, near_miss
from gridgossip.files.scenario.network import build_network
from gridgossip.files.scenario.tracks import Tracks
from gridgossip.model.scenario import Board, FlexibleLoad, Link, Scenario, Topology
from gridgossip.model.settings import Method, method_named


def build_scenario(findings: Findings) -> Scenario:
    _check_version(findings)
    _check_names(findings)
    fleet = shape.validate(findings)
    tracks = Tracks(fleet, findings)
    builder = BoardBuilder(tracks, findings, fleet.power_unit)
    # A board that could not be read has been reported; it is still one that links may name.
    names = findings.root["boards"].lines
    demand = tracks.track(("demand",), fleet.demand, "load")
    boards = {name: builder.build(name, board) for name, board in fleet.boards.items()}
    if fleet.demand.board is not None:
        _check_known(fleet.demand.board, names, ("demand", "board"), findings)
    topology = _topology(fleet, names, findings)
    network = build_network(fleet, tracks, findings)
    actual = build_actual(fleet, tracks, findings)
    method = _method(fleet, findings)
    _check_ports(boards, findings)
    _check_has_load(fleet, boards, findings)
    findings.raise_any()
    return Scenario(
        name=fleet.name or _name_from(findings.path),
        slots=tracks.slots,
        slot_minutes=fleet.horizon.slot_minutes,
        demand_board=fleet.demand.board or next(iter(boards)),
        demand=demand.now,
        boards=boards,
        topology=topology,
        network=network,
        power_unit=fleet.power_unit,
        currency=tracks.currency,
        start=tracks.start,
        forecasts=tracks.forecasts(),
        actual=actual,
        by_clock=tracks.by_clock(),
        path=findings.path,
        method=method,
        notes=tuple(findings.notes),
    )


def _method(fleet: schema.Fleet, findings: Findings) -> Method:
    folder = findings.path.parent if findings.path else Path()
    try:
        return method_named(fleet.method.replace("\\", "/"), folder)
    except InputError as error:
        problem = error.problems[0]
        if problem.line:
            findings.extend([problem])
        else:
            place = f"{problem.file}: " if problem.file else ""
            findings.add(("method",), place + problem.cause, problem.fix)
        return "dac"


def _name_from(path: Path | None) -> str:
    try:
        return values.name(path.stem[: limits.MAX_NAME_LENGTH] if path else "fleet")
    except values.BadValue:
        return "fleet"


def _check_version(findings: Findings) -> None:
    """Stop at what is no fleet file, or a newer one, whose keys would all seem wrong."""
    root: Any = findings.root
    if not isinstance(root, Table):
        cause = "this is not a fleet file" if root else "the file is empty"
        fix = "it needs `boards:` and a load; `gridgossip init` or `gridgossip import` writes one"
        findings.add((), cause, fix)
        raise findings.error()
    try:
        version = values.whole_number(root.get("version"))
    except values.BadValue:
        return
    if version > limits.FORMAT_VERSION:
        cause = f"this file is version {version}; this GridGossip reads {limits.FORMAT_VERSION}"
        findings.add(("version",), cause, "upgrade GridGossip")
        raise findings.error()


def _check_names(findings: Findings) -> None:
    boards = findings.root.get("boards")
    if not isinstance(boards, Table):
        return
    if len(boards) > limits.MAX_BOARDS:
        cause = f"{len(boards):,} boards pass the limit of {limits.MAX_BOARDS:,}"
        findings.add(("boards",), cause, "merge alike units, or split the fleet")
        raise findings.error()
    named: list[Where] = [("boards", name) for name in boards]
    network = findings.root.get("network")
    if isinstance(network, Table) and isinstance(network.get("lines"), Table):
        named += [("network", "lines", name) for name in network["lines"]]
    for where in named:
        try:
            values.name(where[-1])
        except values.BadValue as bad:
            findings.add(where, bad.cause, bad.fix)


def _check_known(name: str, names: Collection[str], where: Where, findings: Findings) -> None:
    if name not in names:
        guess = near_miss(name, names)
        fix = f"did you mean `{guess}`?" if guess else "name one of the boards under `boards:`"
        findings.add(where, f"there is no board called `{name}`", fix)


def _topology(fleet: schema.Fleet, names: Collection[str], findings: Findings) -> Topology:
    line = findings.line(("topology",)) if "topology" in findings.root else None
    if isinstance(fleet.topology, str):
        return Topology(fleet.topology, line=line)
    links: dict[tuple[str, str], Link] = {}
    for kind, rows in vars(fleet.topology).items():
        for index, (first, second, weight) in enumerate(rows):
            where = ("topology", kind, index)
            _check_known(first, names, where, findings)
            _check_known(second, names, where, findings)
            if first == second:
                findings.add(where, f"`{first}` is linked to itself", "remove this link")
                continue
            for pair in [(first, second), (second, first)][: 2 if kind == "two_way" else 1]:
                if pair in links:
                    cause = f"`{pair[1]}` already hears `{pair[0]}`"
                    findings.add(where, cause, "keep one link, with the weight that you want")
                    break
                links[pair] = Link(*pair, weight)
    return Topology(None, tuple(links.values()), line)


def _check_ports(boards: dict[str, Board], findings: Findings) -> None:
    """Wi-Fi boards may be flashed in turn on one port, but a USB link holds its port."""
    holders: dict[str, str] = {}
    for name, board in boards.items():
        if board.hardware and board.hardware.port and board.hardware.link == "usb":
            holder = holders.setdefault(board.hardware.port, name)
            if holder != name:
                cause = f"`{holder}` is already on {board.hardware.port}"
                fix = "give each board its own port; `gridgossip boards` lists them"
                findings.add(("boards", name, "hardware", "port"), cause, fix)


def _check_has_load(fleet: schema.Fleet, boards: dict[str, Board], findings: Findings) -> None:
    sections = [fleet.demand, *fleet.boards.values()]
    if not (
        any("load" in section.model_fields_set for section in sections)
        or any(isinstance(board.source, FlexibleLoad) for board in boards.values())
        or (fleet.network and fleet.network.loads)
        or findings.in_doubt()
    ):
        findings.add(("demand",), "the fleet has no load", "add one, such as `demand: {load: 2.5}`")
