"""What a command answers, and its two forms: plain text and strict JSON.

A command prints nothing. It takes `as_json: Json = False`, imports what it needs inside its body so
that `--help` stays quick, and returns a `Reply`, which `main` prints.
"""

import json
import math
from collections.abc import Iterable, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

from optgap.support.rounding import rounded_down, rounded_up

_LEAST_DIGITS, _MOST_DIGITS = 10, 17


class Exit(IntEnum):
    DONE = 0
    FALSE = 1
    BAD_INPUT = 2
    SHORT_OF_GOAL = 3
    OUR_FAULT = 70
    INTERRUPTED = 130


class Reply(NamedTuple):
    data: Any
    """For `--json`. A DataFrame becomes a list of objects, and NaN and infinity become null."""
    text: str = ""
    status: Exit = Exit.DONE
    error: str = ""
    """For stderr, in either form."""


def error_reply(message: str, status: Exit) -> Reply:
    return Reply({"error": message}, status=status, error=message)


def strict_json(data: Any) -> str:
    return json.dumps(_plain(data), allow_nan=False)


def table(rows: Iterable[Sequence[object]], header: Sequence[str] = ()) -> str:
    """Left-aligned columns. A float shows ten digits, and a missing value a dash."""
    lines = [[_cell(value) for value in row] for row in (header, *rows) if row]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def bounds_text(lower: float | None, upper: float | None) -> tuple[str, str]:
    """Both bounds rounded outward, with enough digits to show three of the gap."""
    lower, upper = _plain(lower), _plain(upper)
    digits = _LEAST_DIGITS
    if lower is not None and upper is not None and lower < upper:
        relative_gap = min((upper - lower) / max(abs(lower), abs(upper)), 1.0)
        digits = min(max(digits, 4 - math.floor(math.log10(relative_gap))), _MOST_DIGITS)
    return (
        "-" if lower is None else rounded_down(lower, digits),
        "-" if upper is None else rounded_up(upper, digits),
    )


def point_text(x: Iterable[float]) -> str:
    """At full precision, in the form that `--x` takes."""
    return ",".join(repr(float(coordinate)) for coordinate in x)


def printable(text: str) -> str:
    """Escape control characters, so that users' text cannot steer the terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def _cell(value: object) -> str:
    value = _plain(value)
    if value is None:
        return "-"
    return f"{value:.10g}" if isinstance(value, float) else printable(str(value).replace("\n", " "))


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "columns"):
        return _plain(value.to_dict("records"))
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    return None if type(value).__name__ in ("NAType", "NaTType") else str(value)
