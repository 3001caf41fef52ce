"""Text whose cells are parted by commas, semicolons, tabs, bars or spaces."""

import csv
import io
import re
from collections.abc import Iterator

import numpy as np

from app.pid.log import LogError
from app.pid.reader.grid import BLOCK, NEWLINE, SEPARATOR, Grid
from app.pid.reader.layout import is_value
from app.pid.reader.limits import MAX_LINES, refuse_past

_HINT = re.compile(rb'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_SPACES = " "


def read_delimited(data: bytes) -> Grid:
    refuse_past(data.count(b"\n"), MAX_LINES, "lines")
    if (hint := _HINT.match(data)) and hint[1] in b",;\t| :~^":
        delimiter, data = hint[1].decode(), data[hint.end() - 1 :]
    elif found := _find_delimiter(data):
        delimiter = found
    elif b'"' in data and (found := _find_delimiter(bare := data.translate(None, b'"'))):
        # A spreadsheet that did not know the delimiter saves each whole line in quotes.
        delimiter, data = found, bare
    else:
        delimiter = ";" if b";" in data[:2000] else "\t" if b"\t" in data[:2000] else ","
    if b'"' not in data and delimiter != _SPACES:
        return Grid(data.replace(delimiter.encode(), SEPARATOR.encode()), delimiter)
    data = _separate(data, delimiter)
    if delimiter == _SPACES:
        data = data.replace(SEPARATOR.encode() + b"\n", b"\n").removesuffix(SEPARATOR.encode())
    return Grid(data, delimiter)


def _find_delimiter(data: bytes) -> str | None:
    """The delimiter that parts the most lines into values. Commas and spaces also occur inside values."""
    middle = len(data) // 2
    lines = data[max(middle - 30_000, 0) : middle + 30_000].decode("utf-8", "replace").split("\n")
    lines = [line[:4000].strip(" ") for line in lines if line.strip()]
    lines = lines[:: len(lines) // 100 + 1]
    rows, scores = {}, {}
    for delimiter in ("\t", ";", "|", ",", _SPACES):
        spaced = (line.replace("\t", " ") if delimiter == _SPACES else line for line in lines)
        split = [next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in spaced]
        kinds = [[is_value(cell) for cell in cells if cell.strip()] for cells in split]
        rows[delimiter] = sum(sum(line) >= 2 for line in kinds)
        scores[delimiter] = sum(2 * sum(line) - len(line) for line in kinds if sum(line) >= 2)
    likely = [delimiter for delimiter, count in rows.items() if count and 2 * count >= max(rows.values())]
    if likely == [",", _SPACES]:
        return max(likely, key=scores.__getitem__)
    return likely[0] if likely else None


def _separate(data: bytes, delimiter: str) -> bytes:
    """Put the separator in place of each delimiter outside quotes, and drop the quotes."""
    if delimiter == _SPACES:
        data = data.replace(b"\t", b" ").replace(b" AM", b"AM").replace(b" PM", b"PM")
    parts = []
    for block in _blocks(data):
        letters = np.frombuffer(block, np.uint8).copy()
        quotes = letters == ord('"')
        inside = np.logical_xor.accumulate(quotes)
        if (inside & (letters == NEWLINE)).any():
            return _separate_by_line(data, delimiter)
        parting = (letters == ord(delimiter)) & ~inside
        letters[parting] = ord(SEPARATOR)
        if delimiter == _SPACES:
            quotes |= parting & np.r_[True, (parting | (letters == NEWLINE))[:-1]]
        parts.append(letters[~quotes].tobytes())
    return b"".join(parts)


def _blocks(data: bytes) -> Iterator[bytes]:
    start = 0
    while start < len(data):
        end = data.find(b"\n", start + BLOCK) + 1 or len(data)
        yield data[start:end]
        start = end


def _separate_by_line(data: bytes, delimiter: str) -> bytes:
    """The slower way, for cells with line breaks and for lone quotes, as in 6" valve."""
    reader = csv.reader(
        io.TextIOWrapper(io.BytesIO(data), "utf-8", "replace"), delimiter=delimiter, skipinitialspace=True
    )
    result, done = bytearray(), 0
    try:
        for cells in reader:
            line = SEPARATOR.join(cells)
            swallowed = line.split("\n")[1:]
            if sum(sum(map(is_value, part.split(delimiter, 20))) >= 2 for part in swallowed[:50]) > 1:
                raise csv.Error
            result += (line.replace("\n", " ") + "\n" * (reader.line_num - done)).encode()
            done = reader.line_num
    except csv.Error as error:
        raise LogError(f"A quote on line {done + 1} is never closed: close it or take it out.") from error
    return bytes(result if data.endswith(b"\n") else result[:-1])
