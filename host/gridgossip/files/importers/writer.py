"""A case as `boards.yaml`, laid out for people to read and edit."""

import json
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from math import isfinite
from typing import Any

import numpy as np

from gridgossip.files.importers.case import Case, Curve, Renewable, Unit, Wires, rounded
from gridgossip.files.scenario.limits import FORMAT_VERSION, MAX_NAME_LENGTH
from gridgossip.model.scenario import Series

_WIDTH = 100
# Text that no YAML reader, old or new, takes for a number, a truth value or null.
_PLAIN = re.compile(r"(?!(null|true|false|yes|no|on|off|y|n)$)(\d+_)?[a-z][\w./-]*", re.I | re.A)


def write_yaml(
    name: str, case: Case, header: Sequence[str], load_file: Mapping[str, object] | None
) -> str:
    """`header` becomes the opening comment, and `load_file` a `{file: ...}` reference."""
    taken: set[str] = set()
    names = [_unique(unit.name, taken) for unit in case.units]
    names += [_unique(plant.name, taken) for plant in case.renewables]
    lines = [
        line
        for note in header
        for line in textwrap.wrap(
            _printable(note), _WIDTH, initial_indent="# ", subsequent_indent="#   "
        )
    ]
    lines += [
        f"version: {FORMAT_VERSION}",
        f"name: {_unique(name, set())}",
        "power_unit: MW",
        "currency: USD",
        f"horizon: {{slots: {len(case.demand)}, slot_minutes: 60}}",
        "demand:",
        f"  board: {names[0]}",
        *(_network(case.wires, load_file) if case.wires else [_demand(case.demand, load_file)]),
        "topology: auto",
        "boards:",
    ]
    sections = [*map(_unit, case.units), *map(_renewable, case.renewables)]
    remarks = [unit.remark for unit in case.units] + [""] * len(case.renewables)
    for number, unit in enumerate(case.units):
        if case.wires:
            sections[number].insert(0, f"    bus: {unit.bus}")
        elif unit.bus:
            remarks[number] = f"bus {unit.bus}" + f", {unit.remark}" * bool(unit.remark)
    for board, remark, section in zip(names, remarks, sections, strict=True):
        lines += [f"  {board}:" + (f"  # {remark}" if remark else ""), *section]
    return "\n".join(lines) + "\n"


def _demand(demand: Series, load_file: Mapping[str, Any] | None) -> str:
    return f"  load: {_inline(load_file)}" if load_file else _series("  load", demand)


def _network(wires: Wires, load_file: Mapping[str, Any] | None) -> list[str]:
    lines = ["network:"]
    if wires.base_power and any(branch.phase_shift for branch in wires.branches):
        lines.append(f"  base_power: {_number(wires.base_power)}")
    lines.append("  loads:")
    total = sum(wires.loads.values())
    for bus in wires.loads | wires.shunts or [wires.branches[0].start]:
        load, shunt = wires.loads.get(bus, 0.0), wires.shunts.get(bus, 0.0)
        text = _share(load_file, load / total, shunt) if load_file and load else None
        lines.append(f"    {bus}: {text or _number(load + shunt)}")
    lines.append("  lines:")
    for branch in wires.branches:
        keys = {"reactance": branch.reactance, "max": branch.max, "phase_shift": branch.phase_shift}
        given = "".join(f", {k}: {_number(v)}" for k, v in keys.items() if v and isfinite(v))
        given += ", open: true" * branch.open
        lines.append(f"    {branch.name}: {{from: {branch.start}, to: {branch.end}{given}}}")
    return lines


def _share(load_file: Mapping[str, Any], share: float, shunt: float) -> str:
    """A bus's part of a load file."""
    offset = share * load_file.get("offset", 0.0) + shunt
    scaled = {**load_file, "scale": share * load_file.get("scale", 1.0)}
    return _inline(scaled | ({"offset": offset} if offset else {}))


def _unit(unit: Unit) -> list[str]:
    keys = ("min", "max", "ramp_up", "ramp_down", "initial")
    values = {key: value for key in keys if (value := getattr(unit, key)) is not None}
    limits = [f"      {key}: {_number(value)}" for key, value in values.items() if isfinite(value)]
    return ["    generator:", *_cost(unit.cost), *limits]


def _cost(cost: Curve) -> list[str]:
    if cost.points:
        pairs = (f"[{_number(power)},\xa0{_number(money)}]" for power, money in cost.points)
        return ["      cost:", _wrapped("        points", pairs)]
    if len(cost.polynomial) > 3:
        return ["      cost:", _wrapped("        polynomial", map(_number, cost.polynomial))]
    terms = zip(("constant", "linear", "quadratic"), cost.polynomial, strict=False)
    return [
        f"      cost: {_inline({term: value for term, value in terms if value} or {'linear': 0})}"
    ]


def _renewable(plant: Renewable) -> list[str]:
    if not plant.min.any():
        return ["    solar:", _series("      available", plant.max)]
    limits = [_series("      min", plant.min), _series("      max", plant.max)]
    return ["    generator:  # renewable: free, and not to be curtailed below min", *limits]


def _series(key: str, values: Series) -> str:
    if (values == values[0]).all():
        return f"{key}: {_number(values[0])}"
    return _wrapped(key, map(_number, values))


def _wrapped(key: str, items: Iterable[str]) -> str:
    """A list in brackets, broken between its items: a no-break space holds a pair together."""
    head = f"{key}: ["
    text = textwrap.fill(
        ", ".join(items) + "]",
        _WIDTH,
        initial_indent=head,
        subsequent_indent=" " * len(head),
        break_long_words=False,
        break_on_hyphens=False,
    )
    return text.replace("\xa0", " ")


def _inline(values: Mapping[str, object]) -> str:
    def scalar(value: object) -> str:
        if isinstance(value, bool):
            return json.dumps(value)
        return _number(value) if isinstance(value, int | float) else _text(str(value))

    return "{" + ", ".join(f"{key}: {scalar(value)}" for key, value in values.items()) + "}"


def _number(value: float) -> str:
    # Never an exponent: YAML 1.1 readers take 1e-05 for text.
    return np.format_float_positional(rounded(value) + 0.0, trim="-")


def _text(text: str) -> str:
    return text if _PLAIN.fullmatch(text) else json.dumps(text, ensure_ascii=False)


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else "_" for letter in text)


def _unique(name: str, taken: set[str]) -> str:
    """A name that boards.yaml allows and that is not yet taken, as YAML."""
    base = _printable(name).strip() or "unit"
    name, count = base[:MAX_NAME_LENGTH], 1
    while name in taken:
        count += 1
        suffix = f"_{count}"
        name = base[: MAX_NAME_LENGTH - len(suffix)] + suffix
    taken.add(name)
    return _text(name)
