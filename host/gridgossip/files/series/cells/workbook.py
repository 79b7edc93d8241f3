"""An xlsx workbook to cells, spelled as a text file would spell them."""

import io
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from typing import Any

from gridgossip.errors import InputError
from gridgossip.files.series.cells.numbers import is_number
from gridgossip.files.series.cells.sheet import Exact, Sheet
from gridgossip.files.series.limits import MAX_UNPACKED_BYTES, too_large
from gridgossip.files.series.messages import listed, quoted, refusal, setting

_SNIFFED_ROWS = 200
_HALF_SECOND = timedelta(seconds=0.5)


def read_workbook(data: bytes, wanted: str | int | None) -> Sheet:
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(item.file_size for item in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise too_large(f"{MAX_UNPACKED_BYTES >> 20} MiB unpacked")
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return Sheet.collect(_rows(_choose(book.worksheets, wanted)), None)
    except InputError:
        raise
    except Exception as error:  # damage can surface from zipfile, zlib, XML or openpyxl itself
        cause = f"this is a zip archive, but not an xlsx workbook that can be read ({error})"
        raise refusal(cause, "unpack it, or save it again as xlsx or CSV") from error


def _choose(sheets: list[Any], wanted: str | int | None) -> Any:
    if wanted is None:
        visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        filled = [sheet for sheet in visible if _holds_numbers(sheet)] or visible
        if len(filled) == 1:
            return filled[0]
        cause, sheets = "the workbook has several sheets", filled
    else:
        by_position = {str(position): sheet for position, sheet in enumerate(sheets, 1)}
        by_name = {sheet.title.strip().casefold(): sheet for sheet in sheets}
        if (found := (by_position | by_name).get(str(wanted).strip().casefold())) is not None:
            return found
        cause = f"the workbook has no sheet {quoted(str(wanted))}; it has"
    names = [sheet.title for sheet in sheets]
    raise refusal(f"{cause}: {listed(names)}", f"choose one, such as {setting('sheet', names[0])}")


def _holds_numbers(sheet: Any) -> bool:
    numbers = 0
    for line, cells in _rows(sheet):
        numbers += sum(map(is_number, cells))
        if numbers > 1 or line > _SNIFFED_ROWS:
            break
    return numbers > 1


def _rows(sheet: Any) -> Iterator[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # some exporters state a size that cuts the data short
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        yield line, list(map(_spell, values))


def _spell(value: object) -> str:
    match value:
        case None:
            return ""
        case bool():
            return str(value)
        case int() | float():
            return Exact(repr(value).removesuffix(".0"))
        case datetime():
            # A column of times filled by formula drifts by fractions of a second.
            return (value + _HALF_SECOND).isoformat(" ", "seconds")
        case time():
            return _spell(datetime.combine(datetime.min, value) - datetime.min)
        case timedelta():
            minutes, seconds = divmod(round(value.total_seconds()), 60)
            return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return " ".join(unicodedata.normalize("NFKC", str(value)).split()).replace("−", "-")
