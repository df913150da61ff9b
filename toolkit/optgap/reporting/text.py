"""Numbers, lists and users' names as they appear in sentences and cells."""

import math
import os
import re
from collections.abc import Callable, Iterable

MISSING = "–"
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\ud800-\udfff\ufffe\uffff]")
_PATH_START = re.compile(r"(?<![\w.:/~)\]<])(?:/|[A-Za-z]:\\)(?=[\w.])")
_SEPARATOR = re.compile(r"[/\\]")


def one_line(text: str) -> str:
    """The text with a space for each line end and control character."""
    return _UNPRINTABLE.sub(" ", text)


def shortened(text: str, length: int) -> str:
    """At most `length` characters, cut in the middle since similar names differ at their ends."""
    if len(text) <= length:
        return text
    head = (length - 1) // 2
    return f"{text[:head]}…{text[head + 1 - length :]}"


def without_local_folders(text: str) -> str:
    """The text with each absolute path of this machine cut down to its last part."""
    for start in reversed(list(_PATH_START.finditer(text))):
        end = start.start()
        for separator in _SEPARATOR.finditer(text, start.end()):
            if not os.path.isdir(text[start.start() : separator.end()]):
                break
            end = separator.end()
        text = text[: start.start()] + text[end:]
    return text


def number(value: float, digits: int = 6) -> str:
    """To `digits` significant digits, with trailing zeros so that columns line up."""
    if math.isnan(value):
        return MISSING
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    return "0" if value == 0 else f"{value:#.{digits}g}".replace(".e", "e").rstrip(".")


def amount(value: float) -> str:
    """A count or a duration: whole from 100 up, and otherwise to three digits."""
    if not math.isfinite(value):
        return number(value)
    return f"{value:,.0f}" if 100 <= abs(value) < 1e12 else f"{value:.3g}"


def probability(value: float) -> str:
    return "< 0.0001" if value < 1e-4 else number(value, 2)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def listed(items: Iterable[object], most: int = 6) -> str:
    """`a, b and c`, with a count in the place of all but the first `most`."""
    names = [str(item) for item in items]
    if len(names) > most:
        names[most:] = [f"{len(names) - most:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def p_equals(value: float) -> str:
    return f"p {probability(value)}" if value < 1e-4 else f"p = {probability(value)}"


def bound(value: float, rounded: Callable[[float, int], str], digits: int = 10) -> str:
    """A bound under its directed rounding, or a dash where there is none."""
    return rounded(value, digits) if math.isfinite(value) else MISSING
