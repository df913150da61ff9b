"""Directed rounding of bounds, to floats and to printed digits."""

import math
import sys
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction


def rounded_down(value: float, digits: int = 10) -> str:
    """A decimal of at most `digits` significant digits that is not above `value`."""
    return _decimal(value, digits, ROUND_FLOOR)


def rounded_up(value: float, digits: int = 10) -> str:
    """A decimal of at most `digits` significant digits that is not below `value`."""
    return _decimal(value, digits, ROUND_CEILING)


def float_above(value: Fraction) -> float:
    """The smallest float that is not below `value`."""
    if abs(value) > sys.float_info.max:
        return math.inf if value > 0 else -sys.float_info.max
    nearest = float(value)
    return nearest if nearest >= value else math.nextafter(nearest, math.inf)


def float_below(value: Fraction) -> float:
    """The largest float that is not above `value`."""
    return 0.0 - float_above(-value)


def _decimal(value: float, digits: int, rounding: str) -> str:
    if not math.isfinite(value):
        return str(value)
    return f"{Context(prec=digits, rounding=rounding).create_decimal(Decimal(value + 0.0)):g}"
