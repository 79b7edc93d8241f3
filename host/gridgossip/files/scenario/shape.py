"""Hold a document against the schema, and put pydantic's complaints into plain words."""

import re
from collections.abc import Iterator
from functools import cache
from typing import Any, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from gridgossip.files.scenario import schema
from gridgossip.files.scenario.document import SECRETS_FIX, Table, Where, locate
from gridgossip.files.scenario.findings import Findings, near_miss
from gridgossip.files.scenario.section import Section
from gridgossip.files.scenario.series_schema import CLOCK, TAGS, ByClock, FileReference
from gridgossip.files.scenario.values import BadValue, shown

_SECRET_KEY = re.compile(r"pass(w|phrase|$)|pwd|psk|secret|token|credential|wi-?fi|ssid", re.I)
_URL_WITH_PASSWORD = re.compile(r"://[^/\s:]*:\S+@")
_ON_OFF_KEY = re.compile(
    r"on_?off|binary|integer|commit|start_?up|shut_?down|(start|stop)_cost|semi_?cont"
    r"|min(imum)?_(up|down|on|off|run)",
    re.I,
)
_METERS = {"actual", "sensors"}
_FLOOD = 2000
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
_EXPECTED = {
    "list_type": "a list in [ ]",
    "string_type": "text",
    "string_too_short": "text",
    "bool_parsing": "true or false",
    "bool_type": "true or false",
}
# What other tools call our keys.
_SYNONYMS = {
    "battery": "storage",
    "capacity": "max",
    "maximum": "max",
    "minimum": "min",
    "efficiency": "charge_efficiency",
    "path": "file",
    "price": "import_price",
    "pv": "solar",
    "wind": "solar",
    "nodes": "boards",
    "away": "trips",
    "until": "to",
    "branches": "lines",
    "x": "reactance",
    "limit": "max",
    "rating": "max",
    "departure": "leaves",
    "arrival": "returns",
    "demand_charge": "peak_price",
    "min_up": "least_on",
    "min_on": "least_on",
    "min_down": "least_off",
    "min_off": "least_off",
}


def validate(findings: Findings) -> schema.Fleet:
    """The readable part of the document.

    Each faulty key is reported, taken out, and the rest validated again. That lets the checks of
    meaning run too, and the user sees both kinds of fault in one go.
    """
    _stop_at_a_flood(findings)
    report = True
    while True:
        try:
            return schema.Fleet.model_validate(findings.root)
        except ValidationError as error:
            errors = error.errors(include_url=False)
        faults = [(_path(details), details) for details in errors]
        if report:
            _report(findings, faults)
        report = False
        removed = False
        for where, details in faults:
            findings.doubt(where)
            removed |= _remove(findings.root, where[:-1] if details["type"] == "missing" else where)
        if not removed:
            raise findings.error()


def _stop_at_a_flood(findings: Findings) -> None:
    """Aliases can repeat one faulty block for every board. Find that out before it costs much."""
    boards = findings.root.get("boards")
    if not isinstance(boards, Table):
        return
    faults: list[tuple[Where, ErrorDetails]] = []
    for name, board in boards.items():
        try:
            schema.Board.model_validate(board or {})
        except ValidationError as error:
            faults += [(("boards", name, *_path(d)), d) for d in error.errors(include_url=False)]
        if len(faults) > _FLOOD:
            _report(findings, faults)
            raise findings.error()


def _path(details: ErrorDetails) -> Where:
    return tuple(step for step in details["loc"] if step not in TAGS)


def _remove(root: Table, where: Where) -> bool:
    """Take out the key at `where`, or the whole list if that is one of its items."""
    while where and isinstance(where[-1], int):
        where = where[:-1]
    parent, _ = locate(root, where[:-1])
    if not (where and isinstance(parent, Table) and where[-1] in parent):
        return False
    del parent[str(where[-1])]
    return True


def _report(findings: Findings, faults: list[tuple[Where, ErrorDetails]]) -> None:
    misspelt: set[Where] = set()
    for where, details in faults:
        if details["type"] == "extra_forbidden":
            section, key = _section_at(where[:-1]), str(where[-1])
            if details["loc"][-2:-1] == (CLOCK,):
                if key in FileReference.model_fields:
                    fix = "to add bands to a file, write {file: ..., offset: {by_clock: [...]}}"
                    findings.add(where, "this is a key of a file, and not of `by_clock`", fix)
                    continue
                section = ["by_clock"]
            guess = _guess(key, section)
            misspelt.add(meant := (*where[:-1], guess or ""))
            findings.doubt(meant)
            findings.add(where, *_unknown_key(key, details["input"], section, guess))
    for where, details in faults:
        if details["type"] == "missing" and where not in misspelt:
            findings.add(where[:-1], f"`{where[-1]}` is missing", f"add `{where[-1]}:` here")
        elif details["type"] not in ("missing", "extra_forbidden"):
            findings.add(where, *_wrong_value(where, details))


def _guess(key: str, keys: list[str]) -> str | None:
    synonym = _SYNONYMS.get(key.lower())
    return synonym if synonym in keys else near_miss(key, keys)


def _unknown_key(key: str, value: Any, keys: list[str], guess: str | None) -> tuple[str, str]:
    if _SECRET_KEY.search(key) or _holds_secret(value):
        return "passwords never go in this file", SECRETS_FIX
    if _ON_OFF_KEY.match(key) and "least_on" not in keys:
        return (
            "unknown key",
            "a `generator` or `flexible_load` that starts and stops has "
            "`on_off: {start_cost: 1, least_on: 2, least_off: 1}`",
        )
    # A meter's keys repeat those of what it measures, which is the likelier home.
    places = [path for path, has in _sections() if key in has and not _METERS & {*path[-1:]}]
    homes = sorted({".".join(path) or "the top level" for path in places})
    if value == "" and re.fullmatch(r"\d+", key):
        fix = "write numbers with a decimal point and no thousands marks; a comma starts a new key"
    elif value == "" and ":" in key:
        fix = "put a space after the colon"
    elif key == "broker":
        fix = "name the broker with the --broker option"
    elif homes and len(homes) <= 4 and not (guess and key in guess):
        fix = f"check the indentation: it belongs under {' or '.join(homes)}"
    elif guess:
        fix = f"did you mean `{guess}`?"
    else:
        fix = f"the keys here are {', '.join(keys)}"
    return "unknown key", fix


def _holds_secret(value: Any) -> bool:
    if isinstance(value, dict):
        return any(_SECRET_KEY.search(k) or _holds_secret(v) for k, v in value.items())
    if isinstance(value, list):
        return any(map(_holds_secret, value))
    return isinstance(value, str) and bool(_URL_WITH_PASSWORD.search(value))


def _wrong_value(where: Where, details: ErrorDetails) -> tuple[str, str]:
    kind, value, context = details["type"], details["input"], details.get("ctx", {})
    if isinstance(bad := context.get("error"), BadValue):
        return bad.cause, bad.fix
    if kind == "literal_error":
        choices = re.findall(r"'(.*?)'", context["expected"]) or [context["expected"]]
        guess = near_miss(str(value), choices)
        fix = f"did you mean `{guess}`?" if guess else f"write one of {', '.join(choices)}"
        return f"{shown(value)} is not one of the choices", fix
    for bound in _BOUNDS.keys() & context.keys():
        rule = f"{_BOUNDS[bound]} {context[bound]:.10g}"
        fix = f"write a value {'of ' * rule.startswith('at')}{rule}"
        if context[bound] == 1 and bound.startswith("l"):
            fix = "write it as a fraction: 0.95 for 95%, 0.01 for 1%"
        return f"{float(value):g} is out of range: it must be {rule}", fix
    if kind in ("too_short", "too_long"):
        word, limit = ("least", "min_length") if kind == "too_short" else ("most", "max_length")
        return f"this has {len(value)} entries", f"give at {word} {context[limit]}"
    if kind in ("model_type", "dict_type"):
        keys = _section_at(where)
        fix = "write each board's name and a colon, with its sections indented below"
        if where in (("network", "loads"), ("network", "lines")):
            fix = "write each one's name and a colon, as in `b: 2.5` or `ab: {from: a, to: b}`"
        elif keys:
            fix = f"indent its keys below it, or put them in {{ }}: {', '.join(keys)}"
        return f"expected `key: value` pairs, found {shown(value)}", fix
    expected = _EXPECTED.get(kind, "another kind of value")
    return f"expected {expected}, found {shown(value)}", f"write {expected}"


def _section_at(where: Where) -> list[str]:
    """The keys that the schema allows at this place."""
    where = tuple(step for step in where if isinstance(step, str))
    if where[:1] == ("boards",) and len(where) > 1:
        where = ("boards", "NAME", *where[2:])
    if where[:2] == ("network", "loads"):
        where = (*where[:2], *where[3:])
    if where[:2] == ("network", "lines") and len(where) > 2:
        where = ("network", "lines", "NAME", *where[3:])
    return [key for path, keys in _sections(files=True) if path == where for key in keys]


@cache
def _sections(files: bool = False) -> list[tuple[tuple[str, ...], list[str]]]:
    """Every section of the schema: its path and its keys."""

    def walk(kind: Any, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], list[str]]]:
        if not (isinstance(kind, type) and issubclass(kind, Section)):
            for argument in get_args(kind):
                yield from walk(argument, path)
        elif (files and path.count("offset") < 2) or kind not in (FileReference, ByClock):
            path = (*path, "NAME") if kind in (schema.Board, schema.Line) else path
            yield path, [field.alias or key for key, field in kind.model_fields.items()]
            for key, field in kind.model_fields.items():
                yield from walk(field.annotation, (*path, key))

    return list(walk(schema.Fleet, ()))
