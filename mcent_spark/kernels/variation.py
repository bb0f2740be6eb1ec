"""The two sums behind degree variation, as exact integers."""

from __future__ import annotations

import numpy as np

from mcent_spark.kernels.compile import kernel

DIGIT_BITS = 31
_DIGIT = (1 << DIGIT_BITS) - 1


@kernel
def variation_sums(
    offsets: np.ndarray,
    arcs: np.ndarray,
    weights: np.ndarray,
    src: np.ndarray,
    dst: np.ndarray,
    weighted: bool,
) -> np.ndarray:
    """For each row, the sums of w |dst - src| and of w dst, in digits of 31 bits, lowest first.

    Digits are not carried. Without weights one digit is enough: the sums stay below the square
    of the largest degree plus the number of arcs.
    """
    sums = np.zeros((len(src), 2, 4 if weighted else 1), np.int64)
    for row in range(len(src)):
        for arc in range(offsets[row], offsets[row + 1]):
            strength = dst[arcs[arc]]
            if weighted:
                _add_product(sums[row, 0], weights[arc], abs(strength - src[row]))
                _add_product(sums[row, 1], weights[arc], strength)
            else:
                sums[row, 0, 0] += abs(strength - src[row])
                sums[row, 1, 0] += strength
    return sums


@kernel
def _add_product(digits: np.ndarray, a: int, b: int) -> None:
    a_low, a_high, b_low, b_high = a & _DIGIT, a >> DIGIT_BITS, b & _DIGIT, b >> DIGIT_BITS
    low, middle, high = a_low * b_low, a_low * b_high + a_high * b_low, a_high * b_high
    digits[0] += low & _DIGIT
    digits[1] += (low >> DIGIT_BITS) + (middle & _DIGIT)
    digits[2] += (middle >> DIGIT_BITS) + (high & _DIGIT)
    digits[3] += high >> DIGIT_BITS


def to_digits(values: np.ndarray, lowest: int, count: int) -> np.ndarray:
    """Doubles that are multiples of 2^`lowest`, as `count` digits that add up exactly."""
    digits = np.empty((len(values), count), np.int64)
    for place in reversed(range(count)):
        unit = 2.0 ** (lowest + DIGIT_BITS * place)
        digits[:, place] = whole = np.floor(values / unit)
        values = values - whole * unit
    return digits


def from_digits(digits: np.ndarray) -> np.ndarray:
    """The number in the last axis as a double, which depends on its exact value alone."""
    digits = digits.copy()
    for place in range(digits.shape[-1] - 1):
        digits[..., place + 1] += digits[..., place] >> DIGIT_BITS
        digits[..., place] &= _DIGIT
    value = np.zeros(digits.shape[:-1])
    for place in reversed(range(digits.shape[-1])):
        value = value * 2.0**DIGIT_BITS + digits[..., place]
    return value
