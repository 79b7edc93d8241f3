"""The numbers of the chosen column, and their unit."""

import re

from gridgossip.files.series.cells.numbers import first_doubt, mark_shown, read_numbers
from gridgossip.files.series.messages import quoted, refusal, setting
from gridgossip.files.series.options import DecimalMark, SeriesOptions
from gridgossip.files.series.tables.choice import is_label
from gridgossip.files.series.tables.columns import Column, Frame
from gridgossip.files.series.units import Unit, find_unit
from gridgossip.files.series.values.file_units import currency_beside, named_unit, unit_column
from gridgossip.model.scenario import Series

_TWELVE_HOURS = re.compile(r"\d ?[AP]M\b")
_DOTTED_DATE = re.compile(r"\d\d?\.\d\d?\.\d\d")


def read_values(
    frame: Frame, column: Column, taken: list[Column], options: SeriesOptions, notes: list[str]
) -> tuple[Series, Unit | None]:
    mark = options.decimal or _decimal_mark(frame, column, notes)
    values, beside = read_numbers(column.cells, column.lines, mark)
    if not any(beside):
        others = [c for c in frame.columns if c.holds_numbers and not (c in taken or is_label(c))]
        numeric = [c for c in frame.columns if c is column or c in others]
        beside = unit_column(frame, column, numeric) or beside
    unit = _one_unit(values, beside, column)
    named = named_unit(frame, column, [] if unit or options.unit else notes)
    if unit is None or (named and named.kind in ("price", "unknown") and unit.kind == "energy"):
        unit = named
    if unit and unit.name.startswith("money/"):  # the cells, a column or a title may tell which
        unit = find_unit(f"price {currency_beside(frame, beside)}{unit.name.removeprefix('money')}")
    if options.unit is None:
        if unit and unit.kind == "unknown":
            cause = f"the currency in {quoted(unit.name)} is not known, and may be in hundredths"
            fix = f"state it: {setting('unit', 'ct/kWh')}, or money/kWh for any whole currency"
            raise refusal(cause, fix, frame.header_line)
        return values, unit
    stated = find_unit(f"[{options.unit}]")
    if stated is None or stated.kind in ("other", "unknown"):
        fix = "use W, kW, MW or GW; Wh, kWh, MWh or GWh; or a price such as EUR/MWh or ct/kWh"
        raise refusal(f"{quoted(options.unit)} is not a unit of power, energy or price", fix)
    if unit and unit.kind != "other" and (unit.kind, unit.factor) != (stated.kind, stated.factor):
        notes.append(f"the file says {unit.name}, but `unit` says {stated.name} and is followed")
    return values, stated


def _decimal_mark(frame: Frame, column: Column, notes: list[str]) -> DecimalMark:
    """From the column's own numbers, or else its neighbours', or else the file's habits."""
    if shown := mark_shown(column.cells):
        return shown
    if (doubt := first_doubt(column.cells)) is None:
        return "point"
    if len(nearby := {mark for c in frame.columns if (mark := mark_shown(c.sampled))}) == 1:
        return nearby.pop()
    text = column.cells[doubt]
    dotted = any(_DOTTED_DATE.match(other.cells[0]) for other in frame.columns)
    if "." in text and not (frame.separator == ";" or dotted):  # the continent's habits
        return "point"
    if "," in text and frame.separator == ";":
        notes.append(f"the comma in {text} is read as a decimal mark")
        return "comma"
    if "," in text and any(_TWELVE_HOURS.search(other.cells[0]) for other in frame.columns):
        notes.append(f"the comma in {text} is read as a thousands mark, to go with AM and PM")
        return "point"
    cause = f"the mark in {quoted(text)} could be a decimal mark or a thousands mark"
    fix = f"name the decimal mark: {setting('decimal', 'point')} or {setting('decimal', 'comma')}"
    raise refusal(f"{cause}, and no other number settles it", fix, column.lines[doubt])


def _one_unit(values: Series, written: list[str], column: Column) -> Unit | None:
    """Bring `800 W` and `1.2 kW` to the first of their units, in place."""
    units = {text: unit for text in dict.fromkeys(written) if (unit := find_unit(f"[{text}]"))}
    first = next(iter(units.values()), None)
    for index, text in enumerate(written if len(units) > 1 else ()):
        if first and (unit := units.get(text)):
            if unit.kind != first.kind or (unit.kind == "other" and unit != first):
                cause = f"this value is in {unit.name}, and earlier ones are in {first.name}"
                raise refusal(cause, "keep one kind of row with `where`", column.lines[index])
            values[index] *= unit.factor / first.factor
    return first
