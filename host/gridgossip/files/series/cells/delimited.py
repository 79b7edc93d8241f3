"""Text to cells: the encoding, the line ends and the separator."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import islice

from gridgossip.files.series.cells.numbers import is_number
from gridgossip.files.series.cells.sheet import Sheet, sample
from gridgossip.files.series.cells.stamps import parse_stamp
from gridgossip.files.series.limits import MAX_CELLS, check_table, too_large
from gridgossip.files.series.messages import refusal, setting
from gridgossip.files.series.options import SeriesOptions

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = {"\ufeff".encode(f"utf-{n}-{end}"): f"utf-{n}" for n in (32, 16) for end in ("le", "be")}
_SEPARATORS = "\t;|,"
_SPACES = " "
_WORD = re.compile(r'"[^"]*"|\S+(?: \d\d?:\d\S*)?(?: [AP]M\b)?(?: [(\[]\S*[)\]])?')
_WRAPPED = re.compile(r'^"((?:[^"\n]|"")*+)"$', re.MULTILINE)
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\x1a]")
_SNIFFED_CHARACTERS = 2000  # of each sampled line


def read_text(data: bytes, encoding: str | None) -> str:
    text = _decode(data, encoding).replace("\r\r\n", "\n").replace("\r\n", "\n")
    text = _INVISIBLE.sub("", text.replace("\r", "\n")).rstrip("\0")
    if "\0" in text:
        raise refusal("this is not a text file", "export the series as CSV or xlsx")
    if re.match(r"\s*<[?!a-zA-Z]", text):
        fix = "export it as CSV, JSON or xlsx; for Green Button, choose CSV when you download it"
        raise refusal("this is XML or a web page, not a table", fix)
    return text


def read_delimited(text: str, options: SeriesOptions) -> Sheet:
    check_table(text.count("\n"), 1)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-")
    text = _unwrapped(text)
    separator = _find_separator(text, options)
    if separator and separator != _SPACES and text.count(separator) > MAX_CELLS:
        raise too_large(f"{MAX_CELLS:,} cells")
    return Sheet.collect(_rows(io.StringIO(text), separator), separator)


def _decode(data: bytes, encoding: str | None) -> str:
    encoding = encoding or _marked_encoding(data)
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeError:
        if encoding is None:
            return data.decode(_code_page(data), errors="replace")
        cause = f"the file is not valid {encoding}"
    except (LookupError, ValueError):
        cause = f"{encoding!r} is not a text encoding"
    raise refusal(cause, f"name the right one, such as {setting('encoding', 'cp1252')}")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:400]
    for zeros, others, encoding in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
        if head[zeros::2].count(0) > len(head) / 4 and 0 not in head[others::2]:
            return encoding
    return None


def _code_page(data: bytes) -> str:
    """Digits are the same in every code page, so a wrong pick can only garble a name."""
    # A header is too short for statistics to tell the Latin code pages apart.
    if not re.search(rb"[\x80-\xff]{3}", data):
        return "cp1252"
    from charset_normalizer import from_bytes

    foreign = islice((line for line in io.BytesIO(data) if not line.isascii()), 50)
    best = from_bytes(b"".join(foreign)[:8000]).best()
    return best.encoding if best and not best.encoding.startswith("utf") else "cp1252"


def _unwrapped(text: str) -> str:
    """A spreadsheet that expects another separator saves each whole line as one quoted cell."""
    first = [line for line in text[:_SNIFFED_CHARACTERS].split("\n")[1:-1] if line]
    if not first or any(not _WRAPPED.fullmatch(line) or is_number(line[1:-1]) for line in first):
        return text
    return _WRAPPED.sub(lambda line: line[1].replace('""', '"'), text)


def _find_separator(text: str, options: SeriesOptions) -> str | None:
    """The one that cuts the most text into whole numbers and times."""
    if declared := re.match(r'"?sep=([^"\n])', text, re.IGNORECASE):
        return declared[1]
    every = text.split("\n")
    lines = [every[index][:_SNIFFED_CHARACTERS] for index in sample(len(every))]
    scores = {mark: _understood(lines, mark) for mark in (*_SEPARATORS, _SPACES)}
    whole = [line.strip() for line in lines if _is_datum(line.strip().strip('"'))]
    # Spaces also occur within cells, so they separate only where little else does.
    best = max(scores, key=lambda mark: scores[mark] / (3 if mark == _SPACES else 1))
    if sum(map(len, whole)) < scores[best]:
        return best
    # Each line is one number as it stands, as 1,5 and 1 200 are. Or is it two?
    if not scores[best] or options.decimal == "comma" or best not in (",", _SPACES):
        return None
    titles = [line for line in lines if line.strip() and line.strip() not in whole]
    if any(best not in line for line in whole) or (titles and not any(best in t for t in titles)):
        return None
    return None if all(best in line and "." in line and is_number(line) for line in whole) else best


def _understood(lines: list[str], separator: str) -> int:
    total = 0
    for line in lines:
        cells = _split(line, separator)
        if len(cells) > 1:
            total += max(sum(len(text) + 1 for text in cells if _is_datum(text)) - 1, 0)
    return total


def _is_datum(text: str) -> bool:
    return is_number(text) or parse_stamp(text) is not None


def _split(line: str, separator: str) -> list[str]:
    if separator == _SPACES:
        return [word.strip('"') for word in _WORD.findall(line)]
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return list(map(_tidy, cells))


def _tidy(text: str) -> str:
    """Exports write ="0012" or '0012 to keep a spreadsheet from converting a cell."""
    text = text.strip()
    return text.strip("=\"' ") if text[:1] in "=\"'" else text


def _rows(lines: Iterable[str], separator: str | None) -> Iterator[tuple[int, list[str]]]:
    if separator is None or separator == _SPACES:
        for number, line in enumerate(lines, 1):
            yield number, _split(line, separator) if separator else [_tidy(line)]
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = 1
    fix = "close or remove the quotation mark"
    try:
        for cells in reader:
            if reader.line_num > number and _swallowed_rows(cells, separator):
                raise refusal("a quotation mark opens here and swallows later rows", fix, number)
            yield number, list(map(_tidy, cells))
            number = reader.line_num + 1
    except csv.Error as error:
        raise refusal(f"a cell begins here and does not end: {error}", fix, number) from error


def _swallowed_rows(cells: list[str], separator: str) -> bool:
    inner = (line for text in cells for line in text.split("\n")[1:] if separator in line)
    return any(is_number(text.strip()) for line in inner for text in line.split(separator))
