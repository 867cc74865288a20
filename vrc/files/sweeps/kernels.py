"""Decimal text to numbers and back, compiled. Every index is checked, whatever the bytes."""

import math
from functools import cache
from typing import Any

import numpy as np

from vrc.compute.jit import kernel
from vrc.core.types import Array

OTHER, BLANK, SEPARATOR, COMMENT, NEWLINE = range(5)
"""The classes of bytes."""

POINT, COMMA = 4, 1
"""Flags for the decimal marks that `scan` met."""

CELL = 16
"""Bytes that `print_rows` takes for a number."""

_TENS = np.array([float(f"1e{n}") for n in range(309)])
_BYTES = 0x0101010101010101
_NAN, _INF = int.from_bytes(b"nan"), int.from_bytes(b"inf")
# Unsigned indices spare numba the test for negative ones.
_U = np.uint64
_I: Any = np.int64


@cache
def byte_classes(separators: bytes) -> Array:
    """The class of each of the 256 bytes."""
    classes = np.full(256, OTHER, np.uint8)
    classes[list(b' \t"\x1a\f')] = BLANK
    classes[list(separators)] = SEPARATOR
    classes[list(b"!%")] = COMMENT
    classes[list(b"\r\n")] = NEWLINE
    return classes


@kernel()
def _scaled(mantissa: int, exponent: int) -> float:
    """mantissa × 10^exponent where one rounding is not enough: for 16 digits and more."""
    high = float(mantissa)
    if exponent < -22:
        return float(high / _TENS[min(-exponent, 300)] / _TENS[min(max(-exponent - 300, 0), 308)])
    if exponent >= 0:
        return float(high * _TENS[exponent]) if exponent <= 308 else high * math.inf
    # Dekker's exact product gives the remainder of the division, which corrects the quotient.
    ten = _TENS[-exponent]
    quotient = high / ten
    q, t = quotient * 134217729.0, ten * 134217729.0
    q, t = q - (q - quotient), t - (t - ten)
    product = quotient * ten
    error = q * t - product + q * (ten - t) + (quotient - q) * t + (quotient - q) * (ten - t)
    return float(quotient + (high - product - error + (mantissa - int(high))) / ten)


@kernel()
def scan(
    data: Array, start: int, classes: Array, values: Array, ends: Array, offsets: Array
) -> tuple[int, int, int]:
    """Read lines of numbers from byte `start`, up to a line whose first cell is text.

    Any other cell that is text, or empty, is NaN. Row r begins at byte `offsets[r]` and ends
    before `values[ends[r]]`; these three arrays have one length. A comma is a decimal mark
    inside quotes, and wherever `classes` does not make it a separator.

    Returns the byte at which it stopped (−1 if `values` is full), the rows and the marks met.
    """
    size = _U(len(data))

    def at(index: int) -> int:
        return _I(data[_U(index)] if _U(_I(index)) < size else 10)  # type: ignore[no-any-return]

    def is_digit(index: int) -> bool:
        return bool(_U(at(index) - 48) < _U(10))

    i = line = start
    count = first = rows = marks = empty = 0
    comma = 46 if classes[44] == SEPARATOR else 44
    after_cell = False
    while True:
        c = at(i)
        kind = classes[_U(c)]
        if kind == BLANK:
            i += 1
        elif kind == SEPARATOR:
            empty += not after_cell
            after_cell = False
            i += 1
        elif kind == COMMENT:
            while classes[_U(at(i))] != NEWLINE:
                i += 1
        elif kind == NEWLINE:
            if count > first:
                ends[rows], offsets[rows] = count, line
                rows += 1
            if i >= len(data):
                return len(data), rows, marks
            i = line = i + 1
            first, empty, after_cell = count, 0, False
        else:
            cell = i
            sign = 1.0 - 2.0 * (c == 45)
            i += (c == 45) | (c == 43)
            mantissa = exponent = 0
            digits = -i
            while is_digit(i):
                if mantissa < 10**17:
                    mantissa = 10 * mantissa + at(i) - 48
                else:
                    exponent += 1
                i += 1
            digits += i
            c, mark = at(i), 0
            if c == 46 or c == comma or (c == 44 and at(cell - 1) == 34):
                mark = 1 << (c & 2)
                i += 1
                digits -= i
                # Eight digits at once, as the bytes of one integer: pairs, then fours, then all.
                if i + 8 <= len(data) and mantissa < 10**10:
                    word = 0
                    for k in range(8):
                        word |= _I(data[_U(i) + _U(k)]) << 8 * k
                    if not ((word + 0x46 * _BYTES) | (word - 0x30 * _BYTES)) >> 7 & _BYTES:
                        word = ((word & 0x0F * _BYTES) * (10 << 8 | 1) >> 8) & 0x00FF00FF00FF00FF
                        word = (word * (100 << 16 | 1) >> 16) & 0x0000FFFF0000FFFF
                        mantissa = 10**8 * mantissa + (word * (10000 << 32 | 1) >> 32)
                        exponent -= 8
                        i += 8
                while is_digit(i):
                    if mantissa < 10**17:
                        mantissa = 10 * mantissa + at(i) - 48
                        exponent -= 1
                    i += 1
                digits += i
            if at(i) | 32 == 101:
                c = at(i + 1)
                i += 1 + ((c == 45) | (c == 43))
                power, begun = 0, i
                while is_digit(i):
                    power = min(10 * power + at(i) - 48, 9999)
                    i += 1
                exponent += -power if c == 45 else power
                digits *= i > begun
            if digits and classes[_U(at(i))] != OTHER:
                marks |= mark
                if mantissa < 2**53 and -22 <= exponent <= 0:
                    value = mantissa / _TENS[_U(-exponent)]
                else:
                    value = _scaled(mantissa, exponent)
            else:
                i = cell + ((at(cell) == 45) | (at(cell) == 43))
                letters = (at(i) << 16 | at(i + 1) << 8 | at(i + 2)) | 0x202020
                # "Infinity" is a number, but "Information" is a title.
                is_inf = letters == _INF and at(i + 3) | 32 != 111
                if count == first and not (is_inf or letters == _NAN):
                    return line, rows, marks
                value = math.inf if is_inf and sign < 0 else math.nan  # −inf dB is zero
                while classes[_U(at(i))] == OTHER or at(i) == 33:  # as in #DIV/0!
                    i += 1
            if count + empty >= len(values):
                return -1, rows, marks
            while empty:
                values[count] = math.nan
                count, empty = count + 1, empty - 1
            values[_U(count)] = sign * value
            count += 1
            after_cell = True
            if at(i) == 32:  # with no branch on a second blank, which is as random as a sign
                i += 1 + (at(i + 1) == 32)


@kernel()
def print_rows(values: Array, columns: Array, text: Array) -> None:
    """Write float32 values[row, k] at text[row, columns[k]], as −1.23456789e−01.

    Nine digits bring every float32 back exactly. `text` comes filled with blanks.
    """
    for row in range(len(values)):
        for k in range(len(columns)):
            x, j = np.float64(values[row, k]), columns[k]
            if not math.isfinite(x):
                text[row, j + 2], text[row, j + 3], text[row, j + 4] = 110, 97, 110
                continue
            if x < 0:
                text[row, j + 1], x = 45, -x
            power = math.floor(math.log10(x)) if x else 0
            digits = int((x * _TENS[8 - power] if power <= 8 else x / _TENS[power - 8]) + 0.5)
            if digits >= 10**9:
                digits, power = digits // 10, power + 1
            for place in range(11, 3, -1):
                text[row, j + place], digits = 48 + digits % 10, digits // 10
            text[row, j + 2], text[row, j + 3], text[row, j + 12] = 48 + digits, 46, 101
            text[row, j + 13] = 45 if power < 0 else 43
            text[row, j + 14], text[row, j + 15] = 48 + abs(power) // 10, 48 + abs(power) % 10
