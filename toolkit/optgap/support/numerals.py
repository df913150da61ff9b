"""Numbers in the text cells of a table, however their marks and signs are spelled."""

import math
import re
from collections.abc import Sequence

import pandas as pd

from optgap.support.tables import row_error

PLAIN_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?")

_SIGNS = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})
_EITHER_MARK = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = re.compile(r"([-+]?[1-9][0-9]{0,2}([.,' ])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)[.,]([0-9]*))?")


def plain_signs(text: str) -> str:
    """The text with typographic minus signs and spaces replaced by ASCII ones."""
    return text if text.isascii() else text.translate(_SIGNS)


def half_unit(number: str) -> float:
    """Half a unit of the last digit of a plain number: how far rounding may have moved it."""
    mantissa, _, exponent = number.lower().partition("e")
    return 0.5 * 10.0 ** min(int(exponent or 0) - len(mantissa.partition(".")[2]), 308)


def plain_numbers(table: pd.DataFrame, columns: Sequence[str]) -> list[list[str]]:
    """Each column as finite numbers that `float` reads, with their digits kept. Blank cells stay blank.

    A cell such as 1,234 is refused unless the other cells show that its mark is the decimal one.
    """
    spelled = [[plain_signs(cell).lstrip("'") for cell in table[name].tolist()] for name in columns]
    has_commas = any("," in cell for cells in spelled for cell in cells)
    marks = {_decimal_mark(cell) for cells in spelled for cell in cells} - {""} if has_commas else {"."}
    for name, cells in zip(columns, spelled, strict=True):
        for position, cell in enumerate(cells):
            if not cell:
                continue
            plain = cell if not has_commas and PLAIN_NUMBER.fullmatch(cell) else _plain(cell, marks)
            if plain is None:
                choices = f"{cell.replace(',', '.')} or {re.sub('[.,]', '', cell)}"
                raise row_error(table, position, f"{name} {cell!r} may be {choices}. Use plain numbers")
            if not PLAIN_NUMBER.fullmatch(plain) or math.isinf(float(plain)):
                raise row_error(table, position, f"{name} must be a finite number, not {cell[:60]!r}")
            cells[position] = plain
    return spelled


def _decimal_mark(cell: str) -> str:
    """The decimal mark that this cell alone shows its table to use, if any."""
    if _EITHER_MARK.fullmatch(cell):
        return ""
    if grouped := _GROUPED.fullmatch(cell):
        return cell[grouped.end(1) :][:1] or {",": ".", ".": ","}.get(grouped[2], "")
    return "," if "," in cell else "." if "." in cell else ""


def _plain(cell: str, marks: set[str]) -> str | None:
    if _EITHER_MARK.fullmatch(cell):
        return cell.replace(",", ".") if marks == {cell[-4]} else None
    if grouped := _GROUPED.fullmatch(cell):
        return grouped[1].replace(grouped[2], "") + (f".{grouped[3]}" if grouped[3] else "")
    return cell.replace(",", ".")
