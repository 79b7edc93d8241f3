"""The choice of the columns and the rows that hold the series."""

import difflib
import fnmatch
import re
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import Any

from gridgossip.files.series.cells.numbers import is_number
from gridgossip.files.series.messages import listed, quoted, refusal, setting
from gridgossip.files.series.tables.columns import Column, Frame, plain, words_of
from gridgossip.files.series.units import find_unit
from gridgossip.wording import counted

_IDENTIFIER = re.compile(
    r"\b(?:id|ean|mpan|mprn|nmi|cups|pod|prm|serial|account|index|unnamed|\w*code|\w*nummer|number"
    r"|n[or]|meter|zahler|contador|compteur|devices|status|quality|version)\b"
)
# The last is a long code as a spreadsheet saves it.
_CODE = re.compile(r"0\d{3,}|\d{8,}(?<!000)|\d[.,]\d+E\+1\d")
_PHASE_OR_TARIFF = re.compile(r"(?<=(?<![^\W_])[LT])[1-3](?!\d)|(?<=[(\[])[ABC](?=[)\]])")
_PLUS = re.compile(r" \+ |(?<=[\w*])\+(?=[\w*])")
_COUNTER = re.compile(r"|[tink]|n[or]|row|number|sample|time(?: ?step)?")


def matching(pattern: str) -> Callable[[str], object]:
    """A test for whole texts, in which `*` stands for anything and case does not count."""
    return re.compile(fnmatch.translate(pattern.replace("[", "[[]")), re.IGNORECASE).fullmatch


def find_column(frame: Frame, wanted: str | int, among: list[Column], option: str) -> Column:
    """By exact name, name in any spelling, position, or a part of the name, in that order."""
    text = str(wanted).strip()
    key = plain(text) or text
    found = (
        [c for c in frame.columns if text in c.short_names]
        or [c for c in frame.columns if key in (plain(c.name), *map(plain, c.labels))]
        or [c for c in frame.columns if str(c.position) == text]
        or [c for c in among if key == plain(re.split(r"[(\[]", c.title)[0])]
        or [c for c in among if set(key.split()) <= _vocabulary(c)]
    )
    if len(found) == 1:
        return found[0]
    if found:
        cause = f"{quoted(text)} fits {counted(len(found), 'column')}: {_choices(found)}"
        example = handle(found[0], frame)
    else:
        near = difflib.get_close_matches(text, [c.name for c in among], n=1)
        cause = f"no column is called {quoted(text)}; there is {_choices(among or frame.columns)}"
        closest = [c for c in among if c.name in near]
        example = handle(_likeliest(closest or among or frame.columns), frame)
    raise refusal(cause, f"choose one, such as {setting(option, example)}", frame.header_line)


def value_columns(frame: Frame, wanted: str | int | None, taken: list[Column]) -> list[Column]:
    """The column of the series, or several whose sum it is."""
    numeric = [c for c in frame.columns if c not in taken and c.holds_numbers]
    candidates = [column for column in numeric if not is_label(column)] or numeric
    if wanted is None:
        return [_only_candidate(frame, candidates)]
    if not is_sum(frame, wanted):
        return [_named(frame, wanted, numeric, taken)]
    columns: list[Column] = []
    for term in map(str.strip, _PLUS.split(str(wanted))):
        if "*" not in term:  # a register may be empty throughout
            column = find_column(frame, term, numeric, "column")
            columns.append(_named(frame, term, numeric, taken) if column.sampled else column)
            continue
        fits = matching(term.replace("_", " "))
        names = {c: [n.replace("_", " ") for n in (*c.short_names, *c.labels)] for c in candidates}
        found = [column for column in candidates if any(map(fits, names[column]))]
        if not found:
            cause = f"no column of numbers fits {quoted(term)}; there is {_choices(candidates)}"
            raise refusal(cause, "match the whole name, with * for any text", frame.header_line)
        columns += found
    return list(dict.fromkeys(columns))


def is_sum(frame: Frame, wanted: str | int) -> bool:
    text = str(wanted).strip().casefold()
    named = any(text == label.casefold() for c in frame.columns for label in c.labels)
    return not named and bool("*" in text or _PLUS.search(text))


def handle(column: Column, frame: Frame) -> str:
    """The shortest `column` that picks it."""
    for name in column.short_names:
        if sum(name in c.short_names for c in frame.columns) == 1:
            return name
    return column.full_name if column.source else str(column.position)


def own_table(frame: Frame, wanted: str | int) -> Frame:
    """Of tables that stand side by side, each with times of its own, the one with this column."""
    groups = [frame.columns[:1]]
    for before, column in pairwise(frame.columns):
        if _begins_table(column, before, frame.columns[0]):
            groups.append([])
        groups[-1].append(column)
    if len(groups) == 1:
        return frame
    chosen = find_column(frame, wanted, [c for c in frame.columns if c.holds_numbers], "column")
    group = next(group for group in groups if chosen in group)
    filled = [i for i in range(len(chosen.cells)) if any(c.cells[i] for c in group)]
    return replace(frame, columns=group).only(filled) if filled else frame


def _begins_table(column: Column, before: Column, first: Column) -> bool:
    if before.holds_stamps or not (column.holds_stamps and first.holds_stamps):
        return False
    spaced = column.position > before.position + 1
    return spaced or column.title.rstrip(" ._0123456789") == first.title.rstrip(" ._0123456789")


def conditions(frame: Frame, where: str | None) -> list[tuple[Column, str]]:
    """The column and the pattern of each condition in the `where` option."""
    found = []
    for condition in re.split(r"\s*&\s*(?=[^&=]+=)", where) if where else ():
        name, equals, value = (part.strip() for part in condition.partition("="))
        if not equals:
            fix = f"name a column and a value, such as {setting('where', 'region=north')}"
            raise refusal(f"{quoted(condition)} is not a condition", fix)
        found.append((find_column(frame, name, frame.columns, "where"), value))
    return found


def select_rows(frame: Frame, where: str) -> Frame:
    rows = list(range(len(frame.columns[0].cells)))
    for column, pattern in conditions(frame, where):
        fits, before = matching(pattern), rows
        if not (rows := [index for index in before if fits(column.cells[index])]):
            cause = f"no row has {quoted(pattern)} under {quoted(column.name)}"
            fix = f"use one of {listed(dict.fromkeys(column.cells[i] for i in before))} in `where`"
            raise refusal(cause, fix, frame.header_line)
    return frame.only(rows)


def _named(frame: Frame, wanted: str | int, numeric: list[Column], taken: list[Column]) -> Column:
    column = find_column(frame, wanted, numeric, "column")
    if column in taken or not any(map(is_number, column.cells)):
        fix = f"choose one of {_choices(numeric)}" if numeric else "check the export"
        holds = "the times" if column in taken else "no numbers"
        raise refusal(f"{quoted(column.name)} holds {holds}", fix, frame.header_line)
    return column


def _only_candidate(frame: Frame, candidates: list[Column]) -> Column:
    if len(candidates) == 1 or (candidates and frame.melted):
        return candidates[-1]
    if not candidates:
        fix = "check that the export holds values beside its times"
        raise refusal("no column holds numbers", fix, frame.header_line)
    fix = f"choose one, such as {setting('column', handle(_likeliest(candidates), frame))}"
    if frame.separator == "," and len(candidates) == 2 and not candidates[1].title:
        fix += f"; or, if the comma is a decimal mark, {setting('decimal', 'comma')}"
    elif pattern := _registers(candidates):
        fix = f"add those that take turns with {setting('column', pattern)}, or choose one"
    elif pattern := _siblings(candidates):
        fix += f", or add the parts of a total with {setting('column', pattern)}"
    cause = f"{len(candidates)} columns could be the series: {_choices(candidates)}"
    raise refusal(cause, fix, frame.header_line)


def _likeliest(columns: list[Column]) -> Column:
    """The one to suggest: a measurement that has a unit and varies, and no identifier."""

    def rank(column: Column) -> tuple[bool, ...]:
        units = [unit for label in column.labels if (unit := find_unit(label))]
        has_unit = any(unit.kind != "other" for unit in units)
        distinct = set(column.sampled)
        codes = 2 * len(distinct) <= len(column.sampled) and all(map(str.isdecimal, distinct))
        return not is_label(column), has_unit, not codes, len(distinct) > 1

    return max(columns, key=rank)


def _registers(columns: list[Column]) -> str | None:
    """A `column` for those of one table that fill each other's gaps, as day and night do."""
    first = _likeliest(columns)
    own = (column for column in columns if column.source == first.source)
    filled = {c.name: {row for row, text in enumerate(c.cells) if is_number(text)} for c in own}
    pattern, _ = widest_pattern(filled, [first.name])
    if pattern != first.name:
        return pattern
    # Names with nothing in common, such as HT and NT.
    apart = len(set().union(*filled.values())) == sum(map(len, filled.values()))
    return " + ".join(filled) if apart and len(filled) > 1 else None


def _siblings(columns: list[Column]) -> str | None:
    """A `column` for names that differ only in a phase or a tariff: L1 and L2, or (A) and (B)."""
    first = _likeliest(columns)
    for part in _PHASE_OR_TARIFF.finditer(first.name):
        pattern = f"{first.name[: part.start()]}*{first.name[part.end() :]}"
        fitting = [c.name for c in columns if matching(pattern)(c.name)]
        if len(fitting) > 1 and len(set(map(len, fitting))) == 1:  # and so no total among them
            return pattern
    return None


def widest_pattern(times: dict[str, set[Any]], names: list[str]) -> tuple[str, int]:
    """Of these names and their beginnings and ends with *, the one that covers the most times.

    It covers none twice. Returns how many it covers too.
    """
    patterns = list(names)
    for name in names:
        words = list(re.finditer(r"[^\W_]+?(?=[\W_]|(?<=[a-z])[A-Z\d]|$)", name))
        patterns += [f"{name[: word.end()]}*" for word in reversed(words[:-1])]
        patterns += [f"*{name[word.start() :]}" for word in words[1:]]
    covered = {}
    for pattern in dict.fromkeys(patterns):
        fits = matching(pattern)
        parts = [own for name, own in times.items() if fits(name)]
        union = len(set().union(*parts))
        covered[pattern] = union if union == sum(map(len, parts)) else 0
    return max(covered.items(), key=lambda item: item[1])


def _vocabulary(column: Column) -> set[str]:
    return set(f"{column.words} {plain(column.full_name)} {words_of(column.full_name)}".split())


def is_label(column: Column) -> bool:
    """Numbers that count the rows, or that name a meter or a state."""
    if any(map(find_unit, column.labels)):
        return False
    identifier = _IDENTIFIER.search(column.words)
    distinct = set(column.cells)
    if identifier and len(distinct) == 1:
        return True
    if 2 * len(distinct) <= len(column.cells) and all(map(_CODE.fullmatch, distinct)):
        return True
    counts = (list(map(str, range(first, first + len(column.cells)))) for first in (0, 1))
    return bool(identifier or _COUNTER.fullmatch(column.words)) and column.cells in counts


def _choices(columns: list[Column]) -> str:
    if len({column.name for column in columns}) == len(columns):
        return listed(column.name for column in columns)
    return listed(c.full_name if c.source else " ".join(c.labels) or c.name for c in columns)
