"""CSV that a spreadsheet will not run as formulas, and that reads back unchanged."""

import re

import pandas as pd

# Text that already starts with the guard gets one more, so that the guard can always be taken off.
_FORMULA = re.compile(r"'*(?:\s*[=+\-@]|[\t\r])")


def csv_text(frame: pd.DataFrame) -> str:
    text_columns = [name for name in frame if not pd.api.types.is_numeric_dtype(frame[name])]
    safe = frame.copy()
    for name in text_columns:
        safe[name] = pd.Series([_guarded(cell) for cell in frame[name]], index=frame.index, dtype=object)
    return safe.rename(columns=_guarded).to_csv(index=False, lineterminator="\n")


def unguarded(cell: str) -> str:
    """The text that `csv_text` wrote as this cell."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _guarded(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    # A lone carriage return would not be quoted, and would start a new row.
    return ("'" + cell if _FORMULA.match(cell) else cell).replace("\r\n", "\n").replace("\r", "\n")
