"""The rules that give a claim its verdict."""

import math

from optgap.literature.audit.claims import Claim
from optgap.literature.audit.points import PointCheck
from optgap.literature.audit.references import Reference
from optgap.support.rounding import rounded_down

VERDICTS = {
    "mismatch": "Its point does not give its value, or is outside the box.",
    "impossible": "It is below a proven lower bound, allowing for the digits that were printed.",
    "record": "It is below the best known value, and its point confirms that.",
    "unverified": "It is below the best known value, with no point that confirms it and no proof against it.",
    "optimal": "It equals a proven optimum, to the digits that were printed.",
    "best-known": "It equals a best known value that is not proven optimal.",
    "suboptimal": "It is above the best known value.",
}

# An honest evaluation in floating point can fall this far below the exact minimum.
_FLOATING_POINT_ERROR = 1e-12


class Judge:
    """Judges the claims about one problem."""

    def __init__(self, reference: Reference) -> None:
        self._reference = reference
        self._lowest_equal = reference.best_known - reference.margin
        self._highest_equal = reference.best_known + reference.margin
        self._bound = f"the proven lower bound {rounded_down(reference.lower_bound, 12)}"
        kind = "proven optimum" if reference.proven else "best known value"
        self._best = f"the {kind} {reference.best_known:.12g}"

    def verdict(self, claim: Claim, check: PointCheck | None) -> tuple[str, str]:
        """The verdict, and its reason."""
        least, most = claim.value - claim.rounding, claim.value + claim.rounding
        if check and check.fault:
            return "mismatch", check.fault
        shortfall = self._reference.lower_bound - most
        if shortfall > _FLOATING_POINT_ERROR * max(1.0, abs(most)):
            cut = " Its digits may have been cut off instead." if shortfall < claim.rounding else ""
            return "impossible", f"Any value that rounds to {claim.text} is below {self._bound}.{cut}"
        if least > self._highest_equal:
            gap = claim.value - self._reference.best_known
            return "suboptimal", f"{claim.text} is {gap:.3g} above {self._best}."
        if most >= self._lowest_equal:
            return self._equal(claim)
        if check and check.value < self._lowest_equal:
            return "record", f"Its point gives {check.value:.12g}, which is below {self._best}."
        return "unverified", self._unconfirmed(claim, check)

    def _equal(self, claim: Claim) -> tuple[str, str]:
        reason = f"{claim.text} equals {self._best} to the digits printed"
        if not self._reference.proven:
            return "best-known", f"{reason}. That value is not proven optimal."
        width = self._reference.best_known - self._reference.lower_bound
        if width > 2 * claim.rounding:
            return "optimal", f"{reason}. The proof leaves {width:.2g} open."
        if len(claim.text.lower().partition("e")[0].replace(".", "").lstrip("+-0")) == 1:
            return "optimal", f"{reason}, but that is a single digit."
        return "optimal", f"{reason}."

    def _unconfirmed(self, claim: Claim, check: PointCheck | None) -> str:
        if math.isinf(self._reference.best_known):
            return "No value of this problem is known, and no proof stands against this one."
        evidence = "its point has too few digits to confirm it" if check else "it has no point"
        if self._reference.proven:
            return f"{claim.text} lies in the gap that the proof of {self._best} leaves, and {evidence}."
        return f"{claim.text} is below {self._best}, but {evidence}. No proof excludes it."
