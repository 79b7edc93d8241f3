"""JSON text to a tree whose keys and values are cells that know their line."""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from gridgossip.files.series.cells.sheet import Exact
from gridgossip.files.series.cells.stamps import is_time
from gridgossip.files.series.limits import MAX_COLUMNS, MAX_JSON_VALUES, check_table, too_large
from gridgossip.files.series.messages import refusal


class Leaf(NamedTuple):
    text: str
    line: int


class Object(NamedTuple):
    """Not a dict: a map from local times repeats a key when the clocks go back."""

    members: "list[tuple[Leaf, Node]]"


Node = Leaf | Object | list["Node"]

_BEGINNING = re.compile(r'\s*(?:\{|\[\s*(?:[{\["\]]|(?:-?[\d.]+|null)\s*,))')
_REMARK = re.compile(r"^[ \t]*(?://|```).*", re.MULTILINE)  # as pasted from a manual
_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*+"|[^\s,:\[\]{}"]+|\n')
_SPACE = re.compile(r"\s*")
_SNIFFED_CHARACTERS = 2000
_DEEPEST = 50
_MOST_NAMED_LISTS = 20_000  # a list for each day joins its neighbours in one table


def is_json(text: str) -> bool:
    return _BEGINNING.match(_REMARK.sub("", text[:_SNIFFED_CHARACTERS])) is not None


def parse_json(text: str) -> Node:
    """Several documents in a row, as in JSON Lines, make a list."""
    text = _REMARK.sub("", text)
    if sum(map(text.count, (",", "[", "{", '":'))) > MAX_JSON_VALUES:
        raise too_large(f"{MAX_JSON_VALUES:,} keys, values, lists and objects")
    decoder = json.JSONDecoder(
        object_pairs_hook=tuple, parse_float=Exact, parse_int=Exact, parse_constant=str
    )
    documents, position = [], 0
    try:
        while (space := _SPACE.match(text, position)) and space.end() < len(text):
            document, position = decoder.raw_decode(text, space.end())
            documents.append(document)
            check_table(len(documents), 1)
    except json.JSONDecodeError as error:
        cause = f"this is not valid JSON: {error.msg.removesuffix(' at')} at column {error.colno}"
        raise refusal(cause, "correct it, or download the file again", error.lineno) from None
    except RecursionError:
        raise too_large(f"{_DEEPEST} levels") from None
    root = documents if len(documents) > 1 else documents[0]
    _check_limits(root)
    return _located(root, _token_lines(text))


def _check_limits(root: Any) -> None:
    """Level by level, before any slower work. An object is a tuple of pairs here."""
    level, series = [root], 0
    for _ in range(_DEEPEST):
        lists, objects = ([n for n in level if type(n) is kind] for kind in (list, tuple))
        check_table(max([len(lists), len(objects), *map(len, lists), *map(len, objects)]), 1)
        for rows in (*lists, *([each] for each in objects if len(each) > MAX_COLUMNS)):
            fields = {path for row in rows if type(row) is tuple for path in _paths(row)}
            check_table(len(rows), len(fields))
        members = [value for each in objects for _, value in each if not isinstance(value, str)]
        series += sum(type(v) is list and bool(v) and type(v[-1]) is not str for v in members)
        if series > _MOST_NAMED_LISTS:
            raise too_large(f"{_MOST_NAMED_LISTS:,} named lists")
        if not (level := members + [v for each in lists for v in each if not isinstance(v, str)]):
            return
    raise too_large(f"{_DEEPEST} levels")


def _paths(pairs: tuple[tuple[str, Any], ...], prefix: str = "") -> Iterator[str]:
    """The columns that an object would make. Its keys make rows instead if they are times."""
    if pairs and prefix.count(".") < _DEEPEST and not is_time(pairs[len(pairs) // 2][0]):
        for key, value in pairs:
            yield from _paths(value, f"{prefix}{key}.") if type(value) is tuple else [prefix + key]


def _token_lines(text: str) -> Iterator[int]:
    """The line of each key and plain value, which the decoder does not tell."""
    line = 1
    for token in _TOKEN.finditer(text):
        if token[0] == "\n":
            line += 1
        else:
            yield line


def _located(
    value: Any,
    lines: Iterator[int],
) -> Node:
    if isinstance(value, list):
        return [_located(item, lines) for item in value]
    if isinstance(value, tuple):
        return Object([(_leaf(k, lines), _located(v, lines)) for k, v in value])
    return _leaf(value, lines)


def _leaf(value: str | bool | None, lines: Iterator[int]) -> Leaf:
    if not isinstance(value, str):
        value = json.dumps(value)
    elif not isinstance(value, Exact):
        value = value.encode(errors="replace").decode().strip()  # an escape may be half a pair
        if dot_net := re.fullmatch(r"/Date\((\d+)(?:[+-]\d{4})?\)/", value):
            value = dot_net[1]
    return Leaf(value, next(lines))
