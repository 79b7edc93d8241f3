"""NEM12, the interval meter data of Australia's market, to one sheet for each channel.

A 200 record names a channel, its unit and its interval. Each 300 record after it holds a day of
values and their quality. Where that varies, 400 records give it for ranges of intervals.
"""

import re
from datetime import datetime, timedelta

from gridgossip.files.series.cells.numbers import is_number
from gridgossip.files.series.cells.sheet import Sheet, cell
from gridgossip.files.series.messages import quoted, refusal

_MINUTES_A_DAY = 1440
_DAY_RECORD = re.compile(r"300(?:\.0)?,(?:19|20)")
_QUALITY = re.compile(r"[AEFNSV]\d*")
_NO_DATA = "N"
_FIX = "correct the record, or download the file again"


def is_nem12(sheet: Sheet) -> bool:
    """Retailers leave out the 100 record that names the format."""
    rows = [row for row in sheet.rows[:20] if any(row)]
    if rows and rows[0][:2] == ["100", "NEM13"]:
        cause = "this is NEM13, which holds a reading for each bill and no intervals"
        raise refusal(cause, "ask for interval data (NEM12)", 1)
    channels = (r for r in rows if r[0] == "200" and cell(r, 7).isalpha() and _whole(cell(r, 8)))
    return any(channels) and any(_DAY_RECORD.match(",".join(row[:2])) for row in rows)


def read_nem12(records: Sheet) -> list[Sheet]:
    channels: dict[tuple[str, str], Sheet] = {}
    channel: list[str] = []
    day: list[list[str]] = []
    for line, record in zip(records.lines, records.rows, strict=True):
        kind = cell(record, 0)
        if kind == "200":
            channel, day = record, []
            if not (minutes := _whole(cell(record, 8))) or _MINUTES_A_DAY % minutes:
                raise refusal(f"{quoted(cell(record, 8))} is not an interval's length", _FIX, line)
        elif kind == "300" and channel:
            meter, suffix = channel[1], channel[4] or channel[3]
            # The market keeps Eastern Standard Time all year, in every state.
            header = ["start (AEST)", "end (AEST)", suffix, "unit"]
            sheet = channels.setdefault((meter, suffix), Sheet([header], [line], source=meter))
            day = _intervals(record, int(channel[8]), channel[7], line)
            sheet.rows.extend(day)
            sheet.lines.extend([line] * len(day))
        elif kind == "400":
            first, last = _whole(cell(record, 1)), _whole(cell(record, 2))
            if not 1 <= first <= last <= len(day):
                raise refusal("this 400 record names intervals that its day lacks", _FIX, line)
            _apply_quality(day[first - 1 : last], cell(record, 3))
        elif kind[:1].isdigit() and kind not in ("100", "500", "900"):
            raise refusal(f"a NEM12 file has no record {quoted(kind)} here", _FIX, line)
    return list(channels.values())


def _intervals(record: list[str], minutes: int, unit: str, line: int) -> list[list[str]]:
    count = _MINUTES_A_DAY // minutes
    values, quality = record[2 : 2 + count], cell(record, 2 + count)
    if len(values) < count or is_number(quality) or any(map(_QUALITY.fullmatch, values)):
        cause = f"this day does not hold {count} values, as intervals of {minutes} minutes need"
        raise refusal(cause, _FIX, line)
    try:
        midnight = datetime.strptime(re.sub(r"(?<=^\d{8})0*$", "", record[1]), "%Y%m%d")
        times = [str(midnight + timedelta(minutes=minutes * k)) for k in range(count + 1)]
    except (ValueError, OverflowError):
        raise refusal(f"{quoted(record[1])} is not a date such as 20250601", _FIX, line) from None
    rows = [[times[k], times[k + 1], value, unit] for k, value in enumerate(values)]
    _apply_quality(rows, quality)
    return rows


def _apply_quality(rows: list[list[str]], quality: str) -> None:
    """Where a meter gave no data, the file holds zeros. Estimates count, as they do on a bill."""
    if quality.upper().startswith(_NO_DATA):
        for row in rows:
            row[2] = "no data"


def _whole(text: str) -> int:
    return int(text) if text.isdecimal() and len(text) < 5 else 0
