"""Tables as people save them: CSV, TSV or xlsx, with titles, blank rows and either decimal mark."""

import csv
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from numbers import Real
from typing import TypeAlias

import numpy as np
import pandas as pd

from optgap.support.errors import InputError
from optgap.support.files import PathLike, read_bytes, read_text
from optgap.support.workbooks import sheets_of

MAX_BYTES = 200_000_000
MAX_TITLE_ROWS = 100

_Rows: TypeAlias = Iterator[tuple[int, Sequence[object]]]
_DELIMITERS = ",;\t|"
_PADDING = " \t\n\xa0\u202f\u200b\ufeff"


class BareNumber(str):
    """A cell that was stored as a number with no format, so that its trailing zeros are lost."""


def read_table(path: PathLike, required: Sequence[str]) -> pd.DataFrame:
    """Trimmed text cells under lower-case column names, indexed by their row number in the file."""
    data = read_bytes(path, MAX_BYTES) if os.path.isfile(path) else b""  # a pipe can be read only once
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or encrypted Excel file. Save it as plain xlsx or as CSV")
    if data.startswith(b"PK\x03\x04"):
        readings = sheets_of(path, data)
    else:
        text = read_text(path, MAX_BYTES)
        readings = {repr(delimiter): _delimited_rows(text, delimiter) for delimiter in _DELIMITERS}
    found = {}
    nearest = list(required)
    for title, rows in readings.items():
        header, missing = _find_header(rows, required)
        nearest = min(nearest, missing, key=len)
        if not missing:
            found[title] = (header, rows)
    if not found:
        raise InputError(f"{path} has no column {nearest[0]!r}. Its header must name {', '.join(required)}")
    if len(found) > 1:
        raise InputError(f"{path} holds a table under each of {' and '.join(found)}. Keep one in a file")
    return _table(str(path), *found.popitem()[1])


def text_table(frame: pd.DataFrame, required: Sequence[str]) -> pd.DataFrame:
    """A frame in the form that `read_table` gives, with its rows numbered from 1."""
    if any(_column_name(name) in required for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    header = [_column_name(name) for name in frame.columns]
    for name in required:
        if name not in header:
            raise InputError(f"the table has no column {name!r}. It needs {', '.join(required)}")
    columns = [frame.iloc[:, index].to_numpy() for index in range(len(header))]
    return _table("the table", header, enumerate(zip(*columns, strict=True), 1))


def row_error(table: pd.DataFrame, position: int, reason: str) -> InputError:
    """An error that names the file and the row at this position of the table."""
    return InputError(f"{table.attrs['source']}, row {table.index[position]}: {reason}")


def _delimited_rows(text: str, delimiter: str) -> _Rows:
    lines = (match[0] for match in re.finditer(r".*\n|.+", text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    while True:
        start = reader.line_num + 1
        try:
            yield start, next(reader)
        except StopIteration:
            return
        except csv.Error as error:
            # Above the header this is only a title, or the wrong delimiter.
            yield start, [_Damage(f"cannot be split into cells ({error}). Check its quotes")]


class _Damage(str):
    """Why a row cannot be read."""


def _find_header(rows: _Rows, required: Sequence[str]) -> tuple[list[str], list[str]]:
    """The header, leaving `rows` just below it, or else the names that the likeliest row lacks."""
    fewest = list(required)
    for _, cells in islice(rows, MAX_TITLE_ROWS):
        header = [_column_name(cell) for cell in cells]
        missing = [name for name in required if name not in header]
        if not missing:
            return header, []
        fewest = min(fewest, missing, key=len)
    return [], fewest


def _table(source: str, header: list[str], rows: _Rows) -> pd.DataFrame:
    for name, count in Counter(filter(None, header)).items():
        if count > 1:
            raise InputError(f"{source} has {count} columns named {name!r}. Keep one")
    named = [index for index, name in enumerate(header) if name]
    width = named[-1] + 1
    numbers, kept = [], []
    for number, raw in rows:
        if len(raw) == 1 and isinstance(raw[0], _Damage):
            raise InputError(f"{source}, row {number}: {raw[0]}")
        cells = [cell.strip(_PADDING) if type(cell) is str else _text(cell) for cell in raw]
        if not any(cells) or (cells[0].startswith("#") and not any(cells[1:])):
            continue
        if any(cells[width:]):
            raise InputError(
                f"{source}, row {number}: there are more cells than the header names. "
                "A cell that holds the delimiter, such as a list or a decimal comma, needs quotes"
            )
        cells = cells[:width] + [""] * (width - len(cells))
        if cells[-1].lower() == header[width - 1] and list(map(_column_name, cells)) == header[:width]:
            continue  # the header again, where two files were joined
        numbers.append(number)
        kept.append(cells)
    table = pd.DataFrame(kept, index=numbers, columns=header[:width], dtype=object).iloc[:, named]
    table.attrs["source"] = source
    return table


def _column_name(cell: object) -> str:
    return _text(cell).lstrip("#").strip(_PADDING).lower()


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return cell.strip(_PADDING)
    if isinstance(cell, np.ndarray) and cell.ndim == 0:
        return _text(cell.item())
    if isinstance(cell, Iterable):
        return "[" + ", ".join(map(str, cell)) + "]"
    if pd.isna(cell):
        return ""
    return BareNumber(cell) if isinstance(cell, Real) else str(cell)
