"""The claims in a table: each value and point, with the rounding that its digits allow."""

import math
import re
from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

import pandas as pd

from optgap.problems.box import float_box
from optgap.problems.definition import Variable
from optgap.support.errors import InputError
from optgap.support.numerals import PLAIN_NUMBER, half_unit, plain_numbers, plain_signs
from optgap.support.tables import BareNumber, row_error

REQUIRED = ("problem", "value")

_COORDINATE_COLUMN = re.compile(r"x[ _\[]?([0-9]{1,6})\]?")
_NO_POINT = ("", "-", "—", "n/a", "na", "#n/a", "nan", "none", "null")
_NUMPY_WRAPPER = re.compile(r"np\.(?:float|int)\d+\(([^()]*)\)")
_BRACKETED = re.compile(r"(?:array)?[(\[{]+(.*?)[;,]?\s*[)\]}]+", re.DOTALL)
_SPLITTERS: tuple[Callable[[str], list[str]], ...] = (
    lambda text: text.replace(",", ".").split(";") if ";" in text else text.split(","),
    lambda text: text.replace(", ", " ").replace(",", ".").split(),
)


class Point(NamedTuple):
    """`roundings` holds how far each coordinate may be from the one that was printed."""

    coordinates: list[float]
    roundings: list[float]


class Claim(NamedTuple):
    text: str
    value: float
    rounding: float
    point: Point | None


def read_claims(table: pd.DataFrame, dimensions: list[int]) -> list[Claim]:
    """One claim for each row, whose problem has the given number of variables."""
    values, *coordinates = plain_numbers(table, ["value", *_coordinate_columns(table)])
    stored = table["value"].tolist()
    lists = table["x"].tolist() if "x" in table else [""] * len(table)
    claims = []
    for position, (text, listed, *cells) in enumerate(zip(values, lists, *coordinates, strict=True)):
        try:
            if not text:
                raise InputError("the value is blank")
            point = _listed_point(listed, dimensions[position]) or _point_of_cells(cells)
        except InputError as error:
            raise row_error(table, position, str(error)) from error
        if text == "0" or isinstance(stored[position], BareNumber):
            text = _with_two_digits(text)
        claims.append(Claim(text, float(text), half_unit(text), point))
    return claims


def _with_two_digits(number: str) -> str:
    """0.3 as 0.30. Nobody reports one digit, so the zero was lost when the number was stored."""
    if len(Decimal(number).as_tuple().digits) > 1 or number.endswith(".0"):
        return number
    mantissa, mark, exponent = number.partition("e")
    return mantissa + ("0" if "." in mantissa else ".0") + mark + exponent


def _coordinate_columns(table: pd.DataFrame) -> list[str]:
    matches = filter(None, map(_COORDINATE_COLUMN.fullmatch, table.columns))
    numbered = sorted((int(match[1]), match[0]) for match in matches)
    first = 0 if numbered and numbered[0][0] == 0 else 1
    for expected, (number, name) in enumerate(numbered, first):
        if number != expected:
            raise InputError(f"{table.attrs['source']} has a column {name!r} where x{expected} should be")
    return [name for _, name in numbered]


def _point_of_cells(cells: list[str]) -> Point | None:
    while cells and not cells[-1]:
        cells.pop()
    if "" in cells:
        raise InputError(f"coordinate {cells.index('') + 1} of the point is blank")
    return _point(cells) if cells else None


def _listed_point(cell: str, n: int) -> Point | None:
    """Of the ways to split the list, that which gives n numbers, or else the first that gives numbers."""
    text = plain_signs(cell)
    if "np." in text:
        text = _NUMPY_WRAPPER.sub(r"\1", text)
    if bracketed := _BRACKETED.fullmatch(text):
        text = bracketed[1].strip()
    if text.lower() in _NO_POINT:
        return None
    readings = []
    for split in _SPLITTERS:
        try:
            readings.append(_point([word.strip() for word in split(text)]))
        except InputError:
            continue
        if len(readings[-1].coordinates) == n:
            return readings[-1]
    if not readings:
        raise InputError(f"x must be a list of finite numbers such as [1.0, 2.5], not {cell[:60]!r}")
    return readings[0]


def _point(words: list[str]) -> Point:
    coordinates, roundings, whole = [], [], []
    for index, word in enumerate(words):
        plain = PLAIN_NUMBER.fullmatch(word)
        coordinates.append(float(word) if plain else _constant(word))
        roundings.append(half_unit(word) if plain else 0.0)
        if plain and roundings[-1] >= 0.05 and coordinates[-1].is_integer():
            whole.append(index)
    if not all(map(math.isfinite, coordinates)):
        raise InputError("a coordinate is outside the range of floating point")
    if 0 < len(whole) < len(words):
        # A 0 or 2.0 among longer numbers has lost its zeros, and is as precise as they are.
        skipped = set(whole)
        others = max(rounding for index, rounding in enumerate(roundings) if index not in skipped)
        for index in whole:
            roundings[index] = min(roundings[index], others or math.inf)
    return Point(coordinates, roundings)


@lru_cache(maxsize=1024)
def _constant(expression: str) -> float:
    """The value of an exact coordinate such as pi/3."""
    return float(float_box([Variable("x", expression, expression)]).lower[0])
