"""The result of `measure`."""

from dataclasses import dataclass, field
from decimal import ROUND_CEILING, Context, Decimal, localcontext
from math import inf, nextafter

# Enough digits for the exact difference of any two floats.
_EXACT = Context(prec=2200)
# The printed ± is at most this times the half-width, which two digits always achieve.
_SLACK = Decimal("1.25")
# The most digits that it takes to stay within the tolerance.
_MAX_DIGITS = 17


@dataclass(frozen=True, repr=False)
class Interval:
    """The quantity lies between `lower` and `upper`, and `value` is their midpoint.

    Attributes:
        assumptions: what that takes on trust beyond rounding, a sentence each.
        ndofs: the unknowns of the last solves that it rests on, together.
    """

    lower: float
    upper: float
    assumptions: tuple[str, ...] = ()
    ndofs: int = 0
    # The half-width that was asked for, if it was reached.
    _tolerance: float = field(default=inf, compare=False, kw_only=True)

    @classmethod
    def around(
        cls, centre: float, radius: float, assumptions: tuple[str, ...] = (), ndofs: int = 0
    ) -> "Interval":
        """With its ends rounded outwards."""
        centre, radius = float(centre) + 0.0, float(radius)
        if not radius:
            return cls(centre, centre, assumptions, ndofs)
        lower, upper = nextafter(centre - radius, -inf), nextafter(centre + radius, inf)
        return cls(lower, upper, assumptions, ndofs)

    @property
    def value(self) -> float:
        return self.lower / 2 + self.upper / 2

    def __float__(self) -> float:
        return self.value

    def __contains__(self, number: float) -> bool:
        return bool(self.lower <= number <= self.upper)

    def __format__(self, spec: str) -> str:
        return format(self.value, spec) if spec else str(self)

    def __str__(self) -> str:
        """A range that holds the interval; the value ends at the last place of its ±."""
        if self.lower == self.upper:
            return repr(self.value).removesuffix(".0")
        with localcontext(_EXACT):
            lower, upper = Decimal(self.lower), Decimal(self.upper)
            half = (upper - lower) / 2
            limit = min(_SLACK * half, Decimal(repr(float(self._tolerance))))
            for extra in range(_MAX_DIGITS):
                unit = Decimal(1).scaleb(half.adjusted() - extra)
                shown = (lower + half).quantize(unit)
                reach = max(upper - shown, shown - lower).quantize(unit, ROUND_CEILING)
                if reach <= limit:
                    break
        is_plain = unit <= 1 and shown.adjusted() >= -4
        digits = format(shown, "f" if is_plain else "e") if shown else "0"
        return f"{digits} ± {reach:e}"

    def __repr__(self) -> str:
        count = len(self.assumptions)
        hint = f", with {count} assumption{'s' * (count > 1)} (see .assumptions)" if count else ""
        return f"<Interval: {self}{hint}>"
