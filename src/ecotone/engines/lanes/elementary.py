"""Exponential, logarithm and power as polynomials, because calls to the C library do not vectorise.

exp and log are right to about 2 units in the last place. pow is exp(y log x), so its relative error
grows as 3e-16 |y log x|. Zero, infinity, NaN, subnormal numbers and negative bases follow C.
The usual exponents of functional responses, 1, 1.2 and 2, take shorter ways, which are no less exact.
"""

import math
from collections.abc import Callable, Sequence

from ecotone.engines.lanes.vector import FLOATS, INTEGERS, SHORT_FLOATS, SHORT_INTEGERS, Vector, branch, subroutine

# Chebyshev fits of (exp(r) - 1 - r)/r^2 for |r| <= log(2)/2, and of (2 atanh(s)/s - 2)/s^2 in s^2 <= 0.0295.
_EXP = (
    0.5000000000000001, 0.16666666666666669, 0.041666666666623824, 0.008333333333330039, 0.0013888888917367081,
    0.00019841269863171557, 2.4801521057868204e-05, 2.7557268276905696e-06, 2.7620201591031547e-07,
    2.5100472505694996e-08,
)  # fmt: skip
_LOG = (
    0.666666666666667, 0.3999999999989889, 0.28571428626253836, 0.22222211089379496, 0.1818289243253687,
    0.15331611722055008, 0.14617807153417325,
)  # fmt: skip
# The bits of x^(-1/5) in single precision are about this less a fifth of those of x.
_ROOT_BITS = 1277904128.0
_ROOT = (1.0, 0.19998902, 0.11999048, 0.089814205, 0.071973442)  # a Chebyshev fit of (1 - e)^(-1/5) for |e| <= 0.16
_LN2_HIGH = 0.693359375  # few bits, so that its product with an exponent is exact
_LN2_LOW = -2.1219444005469057e-4
_ROUNDER = 1.5 * 2.0**52  # adding this leaves the nearest integer in the low bits
_SMALLEST = 2.0**-1022
_BITS_OF_ONE, _BITS_OF_ROOT_HALF, _BITS_OF_2_52 = 0x3FF0 << 48, 0x3FE6A09E667F3BCD, 0x4330 << 48


def _polynomial(x: Vector, coefficients: Sequence[float]) -> Vector:
    """Estrin's scheme, whose short chains keep the processor busier than Horner's."""
    terms = [x.like(coefficient) for coefficient in coefficients]
    while len(terms) > 1:
        pairs = [x.times_plus(high, low) for low, high in zip(terms[::2], terms[1::2], strict=False)]
        terms, x = pairs + terms[2 * len(pairs) :], x * x
    return terms[0]


def _split_exp(x: Vector) -> tuple[Vector, Vector]:
    """Return f, and integers whose low bits are k, with exp(x) = f 2^k."""
    shifted = x.times_plus(1 / math.log(2), _ROUNDER)
    k = shifted - _ROUNDER
    r = k.times_plus(-_LN2_LOW, k.times_plus(-_LN2_HIGH, x))
    return (r * r).times_plus(_polynomial(r, _EXP), r) + 1.0, shifted.cast(INTEGERS)


def _ordinary_exp(x: Vector) -> Vector:
    fraction, k = _split_exp(x)
    return (fraction.cast(INTEGERS) + (k << 52)).cast(FLOATS)


def _any_exp(x: Vector) -> Vector:
    fraction, k = _split_exp((x > 710).choose(710, (x < -746).choose(-746, x)))
    biased = (k + 2046) & 0xFFF
    half = biased >> 1  # two factors, so that overflow and subnormal results come by themselves
    return fraction * (half << 52).cast(FLOATS) * ((biased - half) << 52).cast(FLOATS)


def _ordinary_log(x: Vector, exponent_bias: Vector | float = 2.0**52 + 1023) -> Vector:
    bits = x.cast(INTEGERS) + (_BITS_OF_ONE - _BITS_OF_ROOT_HALF)
    k = ((bits >> 52) | _BITS_OF_2_52).cast(FLOATS) - exponent_bias
    m = ((bits & (2**52 - 1)) + _BITS_OF_ROOT_HALF).cast(FLOATS)
    s = (m - 1.0) / (m + 1.0)
    square = s * s
    return k.times_plus(math.log(2), s * square.times_plus(_polynomial(square, _LOG), 2.0))


def _any_log(x: Vector) -> Vector:
    tiny = x < _SMALLEST
    found = _ordinary_log(tiny.choose(x * 2.0**54, x), tiny.choose(2.0**52 + 1077, 2.0**52 + 1023))
    special = x.compare("==", 0).choose(-math.inf, (x < 0).choose(math.nan, x))
    return ((x > 0) & (x < math.inf)).choose(found, special)


def _any_pow(x: Vector, y: Vector) -> Vector:
    size = _any_exp(y * _any_log(abs(x)))
    size = (abs(x).compare("==", 1) | y.compare("==", 0)).choose(1, size)
    whole = y.intrinsic("floor").compare("==", y)
    odd = whole & (y * 0.5).intrinsic("floor").compare("!=", y * 0.5)
    undefined = (x < 0) & (x > -math.inf) & ~whole
    return undefined.choose(math.nan, odd.choose(size.intrinsic("copysign", x), size))


def _inverse_fifth_root(x: Vector) -> Vector:
    """Return x^(-1/5) to six digits, in single precision, which is twice as quick."""
    short = x.convert("fptrunc", SHORT_FLOATS)
    bits = short.cast(SHORT_INTEGERS).convert("sitofp", SHORT_FLOATS).times_plus(-0.2, _ROOT_BITS)
    guess = bits.convert("fptosi", SHORT_INTEGERS).cast(SHORT_FLOATS)
    square = guess * guess
    miss = (-short * guess).times_plus(square * square, 1.0)
    return (guess * _polynomial(miss, _ROOT)).convert("fpext", FLOATS)


def _six_fifths(x: Vector, root: Vector) -> tuple[Vector, Vector]:
    """Return x^1.2 from a rough x^(-1/5), and the lanes on which that was close enough."""
    square = root * root
    fifth = x * (square * square)
    miss, rough = (-fifth).times_plus(root, 1.0), x * fifth
    return (rough * miss).times_plus(miss.times_plus(0.72, 0.8), rough), abs(miss) < 6e-6


def _ordinary_pow(y: Vector, log_x: Vector) -> tuple[Vector, Vector]:
    """Return a power from the short logarithm, and the lanes on which that holds."""
    exponent = y * log_x
    # The short logarithm of a zero, subnormal, negative, infinite or NaN base is beyond 700 in size.
    return _ordinary_exp(exponent), abs(log_x) + abs(exponent) < 700


# Each function takes its short way unless some lane is unusual. The long way gives usual lanes the same bits.


def _exp(x: Vector) -> Vector:
    def careful() -> Vector:
        return subroutine("any_exp", _any_exp, x, inline=False)

    return branch(x.builder, (~(abs(x) < 700)).any(), careful, lambda: _ordinary_exp(x), likely=False)


def _has_own_way(y: Vector) -> Vector:
    return y.compare("==", 1) | y.compare("==", 1.2) | y.compare("==", 2)


def _mixed_pow(x: Vector, y: Vector) -> Vector:
    """Take the way of each lane's exponent, and then the long way on the lanes where that failed."""

    def patched(found: Vector, lanes: Vector, way: Callable[[], Vector]) -> Vector:
        return branch(x.builder, lanes.any(), lambda: lanes.choose(way(), found), lambda: found)

    def or_nan(value: Vector, holds: Vector) -> Vector:
        return holds.choose(value, (x.compare("==", 0) & (y > 0)).choose(0, math.nan))

    found = y.compare("==", 1).choose(x, x * x)
    found = patched(found, y.compare("==", 1.2), lambda: or_nan(*_six_fifths(x, _inverse_fifth_root(x))))
    found = patched(found, ~_has_own_way(y), lambda: or_nan(*_ordinary_pow(y, _ordinary_log(x))))
    return patched(found, found.compare("!=", found), lambda: _any_pow(x, y))


def _start_pow(x: Vector, y: Vector) -> Vector:
    def other() -> Vector:
        return branch(x.builder, _has_own_way(y).any(), lambda: x, lambda: _ordinary_log(x))

    return branch(x.builder, y.compare("!=", 1.2).any(), other, lambda: _inverse_fifth_root(x))


def _finish_pow(x: Vector, y: Vector, started: Vector) -> Vector:
    def mixed() -> Vector:
        return subroutine("mixed_pow", _mixed_pow, x, y, inline=False)

    def checked(value: Vector, holds: Vector, zero: Vector) -> Vector:
        return branch(x.builder, (~(holds | zero)).any(), mixed, lambda: holds.choose(value, 0), likely=False)

    def ordinary() -> Vector:
        return checked(*_ordinary_pow(y, started), x.compare("==", 0) & (y > 0))

    return branch(
        x.builder,
        y.compare("!=", 1.2).any(),
        lambda: branch(x.builder, _has_own_way(y).any(), mixed, ordinary, likely=False),
        lambda: checked(*_six_fifths(x, started), x.compare("==", 0)),
    )


def exp(x: Vector) -> Vector:
    return subroutine("exp", _exp, x)


def log(x: Vector) -> Vector:
    return subroutine("log", _any_log, x)


def rough_log2(x: Vector) -> Vector:
    """Read the logarithm of a number that is not negative from its bits. It is at most 0.09 too low."""
    return ((x.cast(INTEGERS) >> 12) | _BITS_OF_2_52).cast(FLOATS).times_plus(2.0**-40, -(2.0**12) - 1023)


def rough_exp2(x: Vector) -> Vector:
    """Return 2^x within 0.3%, for x of moderate size."""
    shifted = (x - 0.5) + _ROUNDER
    rest = x - (shifted - _ROUNDER)
    fraction = rest.times_plus(rest.times_plus(0.344, 0.656), 1.0)
    return (fraction.cast(INTEGERS) + (shifted.cast(INTEGERS) << 52)).cast(FLOATS)


def expm1(x: Vector) -> Vector:
    return (abs(x) < math.log(2) / 2).choose((x * x).times_plus(_polynomial(x, _EXP), x), exp(x) - 1.0)


def log1p(x: Vector) -> Vector:
    """Kahan's form, which corrects for the rounding of 1 + x."""
    rounded = x + 1.0
    kept = rounded - 1.0
    return (kept.compare("==", 0) | x.compare("==", math.inf)).choose(x, log(rounded) * (x / kept))


def start_power(x: Vector, y: Vector) -> Vector:
    """Do the first half of a power. Several first halves in a row overlap in the processor; whole powers do not."""
    return subroutine("start_pow", _start_pow, x, y)


def finish_power(x: Vector, y: Vector, started: Vector) -> Vector:
    return subroutine("finish_pow", _finish_pow, x, y, started)


def power(x: Vector, y: Vector) -> Vector:
    return finish_power(x, y, start_power(x, y))


def is_simple(y: float) -> bool:
    """Tell whether `fixed_power` takes this exponent."""
    return y == 0.5 or (abs(y) <= 32 and y == int(y))


def fixed_power(x: Vector, y: float) -> Vector:
    """Raise to a simple power by multiplication, which is shorter and more exact."""
    if y == 0.5:
        return x.intrinsic("sqrt")
    if y <= 1:
        return x if y == 1 else x.like(1) if y == 0 else x.like(1) / fixed_power(x, -y)
    half = fixed_power(x, y // 2)
    return half * half * x if y % 2 else half * half
