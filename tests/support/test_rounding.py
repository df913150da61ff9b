import math
from fractions import Fraction

from hypothesis import given
from hypothesis import strategies as st

from optgap.support.rounding import float_above, float_below, rounded_down, rounded_up


@given(st.floats(allow_nan=False, allow_infinity=False), st.integers(1, 17))
def test_printed_bounds_round_outward_and_no_further_than_needed(value, digits):
    low, high = Fraction(rounded_down(value, digits)), Fraction(rounded_up(value, digits))
    assert low <= value <= high and high - low <= abs(Fraction(value)) / 10 ** (digits - 1)


@given(st.fractions())
def test_a_rational_lies_between_neighbouring_floats(value):
    below, above = float_below(value), float_above(value)
    assert below <= value <= above and above in (below, math.nextafter(below, math.inf))
