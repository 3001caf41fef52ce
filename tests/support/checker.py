"""An independent judge of certificates. It imports nothing from `app`, and works in fractions.

Roots and logarithms are taken to 60 digits; all else is exact.
"""

from decimal import Decimal, localcontext
from fractions import Fraction


def _irrational(operation, number):
    with localcontext(prec=60):
        return Fraction(operation(Decimal(number.numerator) / Decimal(number.denominator)))


def cost(definition, slope, first, second):
    gaps = {}
    for parameter in definition["parameters"]:
        here, there = Fraction(first[parameter["name"]]), Fraction(second[parameter["name"]])
        logarithmic = parameter.get("scale") == "log"
        gaps[parameter["name"]] = abs(_irrational(Decimal.ln, here / there) if logarithmic else here - there)
    if isinstance(slope, dict):
        return sum(Fraction(slope[name]) * gap for name, gap in gaps.items())
    moved = [gap for gap in gaps.values() if gap] or [0]
    length = moved[0] if len(moved) == 1 else _irrational(Decimal.sqrt, sum(gap**2 for gap in moved))
    return Fraction(slope) * length


def check(definition, readings, reply):
    """`readings` maps each trial to its point and values, as the rig recorded them."""
    point, certificate = reply["point"], reply["certificate"]
    for parameter in definition["parameters"]:
        value = point[parameter["name"]]
        assert parameter["low"] <= value <= parameter["high"]
        if step := parameter.get("resolution"):
            assert Fraction(repr(value)) % Fraction(repr(step)) == 0
    if certificate["kind"] == "declared":
        assert point in definition["safe_points"]
        return
    for constraint in definition["constraints"]:
        for side, sign in (("min", 1), ("max", -1)):
            if side in constraint:
                (bound,) = [
                    b for b in certificate["bounds"] if b["metric"] == constraint["metric"] and side in b
                ]
                origin, values = readings[bound["witness"]["trial"]]
                value = values[constraint["metric"]]
                assert (bound["witness"]["point"], bound["witness"]["value"]) == (origin, value)
                drop = cost(definition, constraint["L"], origin, point) + 2 * Fraction(constraint["delta"])
                worst = sign * Fraction(value) - drop
                assert worst >= sign * Fraction(bound["bound"]) >= sign * Fraction(constraint[side])
