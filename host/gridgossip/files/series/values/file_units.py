"""Where a file names a column's unit: its header, a column of units, or the text around it."""

import re

from gridgossip.files.series.cells.numbers import is_number
from gridgossip.files.series.cells.sheet import cell
from gridgossip.files.series.messages import listed, quoted
from gridgossip.files.series.tables.columns import Column, Frame, plain, words_of
from gridgossip.files.series.units import POWER_WORD, PRICE_WORD, Unit, find_unit, is_money

_UNIT_WORD = re.compile(
    r"\b(?:units?|uom|\w*einheit|eenheid|unite|unidade?|unita|enhet|enhed|yksikko|jednostka)\b"
)
_BARE_UNIT = re.compile(r"[kMG]Wh?|Wh|\S{1,4}/[kM]Wh", re.IGNORECASE)
_RATING = re.compile(r"\d ?(?:[kMG]?W\w*|\S{1,4} ?/ ?[kM]Wh)", re.IGNORECASE)  # Roof 5 kW
# "Yield (W)", "values in W" and "Yield kWh", but not "John W Smith" or "MW Logistics".
_MENTION = re.compile(
    r"[(\[][^()\[\]]+[)\]]|\b(?:in|en|em|i) \S+(?: ?/ ?\S+| hours)?|\S{2,}(?: ?/ ?\S+)?$"
)
_LABELLED_FIGURE = re.compile(r"\D[:=] ?-?[\d.,]+$")  # Peak (kW): 5


def unit_column(frame: Frame, column: Column, numeric: list[Column]) -> list[str] | None:
    """A column of units belongs to its namesake, the numbers before it, or the only ones after."""
    if any(map(find_unit, column.labels)) and not PRICE_WORD.search(column.words):
        return None
    units = list(filter(_holds_units, frame.columns))
    owners = {}
    for other in units:
        namesakes = [c for c in numeric if _stem(c) == _stem(other)]
        before = [c for c in numeric if c.position < other.position]
        owners[other] = namesakes[0] if len(namesakes) == 1 else (before or numeric[:1])[-1]
    own = [other for other in units if owners[other] is column]
    return next((other.cells for other in own or units if own or column.words == "value"), None)


def named_unit(frame: Frame, column: Column, notes: list[str]) -> Unit | None:
    """From the header, a legend such as `P: power (W)`, or the title."""
    labels = [*column.labels, *(f"[{label}]" for label in column.labels[1:])]
    for row in frame.context:
        if legend := _legend(row, column):
            labels += [legend, f"[{legend}]"]
    labels += (column.source or "").split(".")[-1:]
    if unit := next(filter(None, map(find_unit, labels)), None):
        return unit
    remarks = [row for row in frame.context if not any(_legend(row, c) for c in frame.columns)]
    # A column that says the same in every row, such as "Active import (kW)".
    constant = [c.cells[0] for c in frame.columns if "(" in c.cells[0] and len(set(c.cells)) == 1]
    declared = _declared(remarks, column, frame)
    # The plain values around a table in JSON are data of their own, not its title.
    for texts in (declared, constant, _mentioned(remarks) if column.source is None else []):
        units = [unit for text in texts if (unit := find_unit(text))]
        prices = [unit for unit in units if unit.kind in ("price", "unknown")]
        # Beside "unit: EUR/kWh", "unit: kWh" only says what the price is for.
        if PRICE_WORD.search(column.words) or (prices and texts is declared):
            units = prices
        elif POWER_WORD.search(column.words) and texts is not declared:
            units = [unit for unit in units if unit.kind != "energy"]
        if len(names := dict.fromkeys(unit.name for unit in units)) == 1:
            notes.append(f"the unit, {units[0].name}, is from the text around the values")
            return units[0]
        if names:
            notes.append(f"the file names {listed(names)}, but not for {quoted(column.name)}")
            break
    # Money alone is no unit of price: it may be per kWh or per MWh.
    words = [*column.words.split(), currency_beside(frame, [])]
    money = [word for word in words if len(word) >= 3 and is_money(word)]
    return Unit(money[0].upper(), "other") if money else None


def currency_beside(frame: Frame, written: list[str]) -> str:
    """Money that is named with no energy: in the cells, under "currency", or in a title."""
    found = [text for text in written[:1] if is_money(text)]
    found += [c.cells[0] for c in frame.columns if c.words.endswith("currency")]
    found += [cell(row, 1) for row in frame.context if plain(row[0]).endswith("currency")]
    titles = (text for row in frame.context for text in row)
    found += [w for text in titles for w in re.findall(r"\bin (\w+)", text) if is_money(w)]
    return next(iter(found), "")


def _holds_units(column: Column) -> bool:
    """By its name, or in any language by its cells. A lone `W` may mean anything."""
    if _UNIT_WORD.search(column.words):
        return any(map(find_unit, column.sampled))
    return bool(column.sampled) and all(map(_BARE_UNIT.fullmatch, column.sampled))


def _stem(column: Column) -> set[str]:
    return set(_UNIT_WORD.sub("", column.words).split()) - {"value"}


def _legend(row: list[str], column: Column) -> str | None:
    text = " ".join(filter(None, row)).lstrip("# ")
    name = re.escape(next(iter(column.short_names), ""))
    found = name and re.match(rf"(?i)(?:[^\s:]*\.)?{name} ?[:=] ?(.*)", text)
    return found[1] if found else None


def _declared(rows: list[list[str]], column: Column, frame: Frame) -> list[str]:
    """What stands after the word "unit", or else under it. `price_unit` is for the price alone."""
    own: list[str] = []
    general: list[str] = []
    for row, below in zip(rows, [*rows[1:], []], strict=False):
        for position, text in enumerate(row):
            if not _UNIT_WORD.search(words := words_of(text)):
                continue
            places = [text, cell(row, position + 1)]
            places += [] if text.endswith(":") else [cell(below, position)]
            units = [place for place in places if find_unit(place) and not _RATING.search(place)]
            owners = [c for c in frame.columns if _stem(c) and _stem(c) <= set(words.split())]
            if column in owners:
                own += units[:1]
            elif not any(owner.holds_numbers for owner in owners):
                general += units[:1]
    return own or general


def _mentioned(rows: list[list[str]]) -> list[str]:
    """The units in titles and comments, except those that go with a figure."""
    prose = (r for r in rows if not any(is_number(t) or _LABELLED_FIGURE.search(t) for t in r))
    phrases = re.split(r"[,;] ", _RATING.sub("", ", ".join(map(", ".join, prose))))
    mentions = (text for phrase in phrases for text in _MENTION.findall(phrase))
    return [text for text in mentions if (unit := find_unit(text)) and unit.kind != "other"]
