"""The tables within a JSON document, at any depth, as one sheet each.

A table is a list of records or of rows, a map from time to a value or a record, or lists that run
beside a list of times. The plain values around a table become its title.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import count

from gridgossip.files.series.cells.json_tree import Leaf, Node, Object, parse_json
from gridgossip.files.series.cells.numbers import is_missing, is_number
from gridgossip.files.series.cells.sheet import Sheet
from gridgossip.files.series.cells.stamps import is_time, parse_stamp
from gridgossip.files.series.limits import check_table, too_large
from gridgossip.files.series.messages import refusal, setting
from gridgossip.files.series.options import SeriesOptions

Keys = tuple[str, ...]
Record = dict[Keys, Leaf]

_TIME, _UNNAMED = ("time",), ()
_NAMING_KEY = re.compile(r"name|type|id$|label|area|zone|channel|code", re.IGNORECASE)
_DIGIT = re.compile(r"\d")
_VALUES_A_DAY = {per_hour * hours for per_hour in (1, 2, 4, 12) for hours in (23, 24, 25)}
_MOST_TABLES = 1000


@dataclass(frozen=True)
class _Place:
    path: Keys = ()
    around: tuple[Record, ...] = ()  # the plain values of each enclosing object, nearest first
    times: list[Leaf] | None = None  # the nearest list of times

    @property
    def tells_time(self) -> bool:
        return bool(self.times) or any(is_time(v.text) for r in self.around for v in r.values())


@dataclass
class _Table:
    place: _Place
    records: list[Record]
    period: tuple[str, str] | None  # its first and last time, in the order of their text
    parts: int = 1


def read_json(text: str, options: SeriesOptions) -> list[Sheet]:
    tables: list[_Table] = []
    for table in _tables(parse_json(text), _Place()):
        _add(table, tables)
    # Numbers without times are a bare list, unless the document tells the time in some other way.
    bare = [table for table in tables if options.step or not table.place.tells_time]
    tables = [table for table in tables if table.period] or bare
    if not tables:
        cause = "this JSON holds no records with a time and a value, nor a value for each of its"
        fix = "check that the request succeeded; for a list of numbers alone, give the minutes"
        raise refusal(f"{cause} times", f"{fix} that each covers, such as {setting('step', 60)}", 1)
    return [_sheet(table) for table in sorted(tables, key=lambda table: -len(table.records))]


def _tables(node: Node, place: _Place) -> Iterator[_Table]:
    if isinstance(node, list):
        yield from _in_list(node, place)
    elif isinstance(node, Object) and _is_time_map(node):
        # A word among the times, such as "unit", is a title. A damaged time is refused as a row.
        words = [member for member in node.members if not _DIGIT.search(member[0].text)]
        place = replace(place, around=(_fields(Object(words)), *place.around))
        entries = [_entry(*member) for member in node.members if _DIGIT.search(member[0].text)]
        yield from _in_records(entries, place)
    elif isinstance(node, Object):
        yield from _in_object(node, place)


def _in_object(node: Object, place: _Place) -> Iterator[_Table]:
    # What stands beside another series, such as its unit, says nothing of this one.
    plain = Object([member for member in node.members if not _holds_series(member[1])])
    around = _fields(plain)
    check_table(1, len(around))
    place = replace(place, around=(around, *place.around))
    lists: dict[Keys, list[Leaf]] = {(k.text,): _leaves(v) for k, v in node.members if _leaves(v)}
    beside: dict[Keys, list[Leaf]] = {}
    timed = (keys for keys, leaves in lists.items() if _are_times(*(x.text for x in leaves[:3])))
    if times := next(timed, None):
        place = replace(place, times=lists[times])
        beside = {keys: each for keys, each in lists.items() if len(each) == len(lists[times])}
        rows = zip(*beside.values(), strict=True)
        yield from _table([dict(zip(beside, row, strict=True)) for row in rows], place)
    for key, value in node.members:
        if (key.text,) not in beside:
            inner = replace(place, path=(*place.path, key.text) if key.text else place.path)
            yield from _tables(_named_rows(value, lists), inner)


def _in_list(items: list[Node], place: _Place) -> Iterator[_Table]:
    if leaves := _leaves(items):
        yield from _table([{_UNNAMED: leaf} for leaf in leaves], place)
    elif rows := _rows(items):
        names = [_TIME, _UNNAMED] if len(rows[0]) == 2 and is_time(rows[0][0].text) else []
        names = names or [(f"column {n}",) for n in range(1, max(map(len, rows)) + 1)]
        yield from _table([dict(zip(names, row, strict=False)) for row in rows], place)
    elif all(isinstance(item, list) for item in items):
        # A list for each sensor or page. Its rows are told apart as in any table.
        inner = [table for item in items for table in _tables(item, place)]
        flat = [record for table in inner if table.place == place for record in table.records]
        yield from _table(flat, place)
        yield from (table for table in inner if table.place != place)
    else:
        yield from _in_records([item for item in items if isinstance(item, Object)], place)


def _in_records(items: list[Object], place: _Place) -> Iterator[_Table]:
    records = [_fields(item) for item in items]
    # Records that hold finer series, as days hold their hours, are only their wrapping.
    wrapping = False
    if any(map(_holds_series, items)):
        for item, label in zip(items, _labels(records), strict=True):
            path = (*place.path, label) if len(items) > 1 else place.path
            for table in _tables(item, replace(place, path=path)):
                wrapping |= bool(table.period) and len(table.records) > 1
                yield table
    if records and not wrapping:
        # Some services name the sensor and its unit in the first record only.
        names = {keys: leaf for keys, leaf in records[0].items() if _is_name(leaf)}
        whole = [r | {k: leaf for k, leaf in names.items() if k not in r} for r in records]
        yield from _table(whole, place)


def _table(records: list[Record], place: _Place) -> Iterator[_Table]:
    """The records as a table, if they hold a number beside their time."""
    if not (records := [record for record in records if record]):
        return
    own = _time_field(records[0])
    if any(keys != own and is_number(v.text) for record in records for keys, v in record.items()):
        records = _in_time(records, place)
        time = _time_field(records[0])
        times = [record[time].text for record in records if time is not None and time in record]
        yield _Table(place, records, (min(times), max(times)) if times else None)


def _time_field(record: Record) -> Keys | None:
    """A written time before a number, which may be a meter's count."""
    fields = [keys for keys, leaf in record.items() if is_time(leaf.text)]
    return min(fields, key=lambda keys: is_number(record[keys].text), default=None)


def _in_time(records: list[Record], place: _Place) -> list[Record]:
    """Records with no dates take a list of times nearby, or the date of what holds them."""
    if any(map(_is_dated, records[0].values())):
        return records
    if place.times and len(place.times) == len(records) and _time_field(records[0]) is None:
        return [{_TIME: time} | record for time, record in zip(place.times, records, strict=True)]
    for fields in place.around:
        if len(days := {keys: leaf for keys, leaf in fields.items() if _is_day(leaf)}) == 1:
            ((keys, day),) = days.items()
            if len(records[0]) > 1:
                return [{("date",): day} | record for record in records]
            if len(records) in _VALUES_A_DAY and keys[-1] in ("date", "day", *_TIME):
                periods = (Leaf(str(number), day.line) for number in count(1))
                return [{("date",): day, ("period",): next(periods)} | r for r in records]
    return records


def _fields(node: Object) -> Record:
    """The plain values of an object, and of the objects within it."""
    record: Record = {}
    for key, value in node.members:
        keys = (key.text,) if key.text else _UNNAMED
        if isinstance(value, Leaf):
            record[keys] = value
        elif isinstance(value, Object) and not _is_time_map(value):
            record |= {(*keys, *inner): leaf for inner, leaf in _fields(value).items()}
    return record


def _entry(time: Leaf, value: Node) -> Object:
    """A member of a map from time to value, as a record."""
    if not isinstance(value, Object) or _is_time_map(value):
        value = Object([(Leaf("", time.line), value)])
    return Object([(Leaf(_TIME[0], time.line), time), *value.members])


def _named_rows(node: Node, lists: dict[Keys, list[Leaf]]) -> Node:
    """Rows as records, if a list beside them names their columns."""
    rows = _rows(node)
    for names in lists.values() if rows else ():
        if len(names) == len(rows[0]) and all(map(_is_name, names)):
            return [Object(list(zip(names, row, strict=False))) for row in rows]
    return node


def _add(table: _Table, tables: list[_Table]) -> None:
    """A table continues one with the same fields and other times, as tomorrow does today."""
    for other in tables:
        if not (table.period and other.period):
            continue
        earlier, later = sorted((other.period, table.period))
        paths = list(zip(other.place.path, table.place.path, strict=False))
        if (
            earlier[1] < later[0]
            and len(earlier[0]) == len(later[0])  # hours do not continue days
            and other.records[0].keys() == table.records[0].keys()
            and len(other.place.path) == len(table.place.path)
            and sum(one != two for one, two in paths) <= 1
        ):
            other.records += table.records
            other.period = earlier[0], later[1]
            other.parts += 1
            other.place = replace(other.place, path=tuple(a if a == b else "" for a, b in paths))
            return
    if len(tables) == _MOST_TABLES:
        raise too_large(f"{_MOST_TABLES:,} tables")
    tables.append(table)


def _sheet(table: _Table) -> Sheet:
    fields = list(dict.fromkeys(keys for record in table.records for keys in record))
    check_table(len(table.records), len(fields))
    path = [name for name in table.place.path if name]
    unnamed = path.pop() if path and _UNNAMED in fields else "value"
    header = [".".join(keys) or unnamed for keys in fields]
    records = table.records
    rows = [[r[keys].text if keys in r else "" for keys in fields] for r in records]
    # A row is told on the line of its first value, which in lists side by side is not its time's.
    numbers = (k for k, v in records[0].items() if not (is_time(v.text) or _is_name(v)))
    valued = next(numbers, _UNNAMED)
    lines = [(record.get(valued) or next(iter(record.values()))).line for record in records]
    around = table.place.around
    title = tuple([f"{'.'.join(k)}:", leaf.text] for r in around for k, leaf in r.items() if k)
    sheet = Sheet([header, *rows], [lines[0], *lines], title=title, parts=table.parts)
    return replace(sheet, source=".".join(path))


def _labels(records: list[Record]) -> list[str]:
    """What tells records apart, such as the type of each meter, or else their numbers."""
    for keys in sorted(records[0], key=lambda keys: not _NAMING_KEY.search("".join(keys[-1:]))):
        names = [r[keys].text for r in records if keys in r and _is_name(r[keys])]
        if len(set(names)) == len(records):
            return names
    return [str(number) for number in range(1, len(records) + 1)]


def _leaves(node: Node) -> list[Leaf]:
    """The items of a list of plain values."""
    leaves = [item for item in node if isinstance(item, Leaf)] if isinstance(node, list) else []
    return leaves if len(leaves) == len(node) else []


def _rows(node: Node) -> list[list[Leaf]]:
    rows = list(map(_leaves, node)) if isinstance(node, list) else []
    return rows if all(rows) else []


def _holds_series(node: Node) -> bool:
    if isinstance(node, Object):
        return _is_time_map(node) or any(_holds_series(value) for _, value in node.members)
    return isinstance(node, list) and not all(isinstance(i, Leaf) and _is_name(i) for i in node)


def _is_time_map(node: Object) -> bool:
    return _are_times(*(key.text for key, _ in node.members[:3]))


@lru_cache(maxsize=256)  # every record of a list has the same keys
def _are_times(*texts: str) -> bool:
    return 2 * sum(map(is_time, texts)) > len(texts)


def _is_dated(leaf: Leaf) -> bool:
    stamp = parse_stamp(leaf.text)
    return bool(stamp.day) if stamp else is_time(leaf.text)


def _is_day(leaf: Leaf) -> bool:
    stamp = parse_stamp(leaf.text)
    return bool(stamp and stamp.day and not stamp.seconds)


def _is_name(leaf: Leaf) -> bool:
    return not (is_missing(leaf.text) or is_number(leaf.text) or is_time(leaf.text))
