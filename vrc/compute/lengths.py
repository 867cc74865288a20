"""Lengths that have no prime factor above 5, so that an FFT is quick.

SciPy has these too, but takes longer to import than a small analysis takes.
"""

from collections.abc import Iterator


def next_fast_length(least: int) -> int:
    """The shortest such length that is `least` or more."""
    return min(odd << ((least - 1) // odd).bit_length() for odd in _odd_factors(least))


def previous_fast_length(most: int) -> int:
    """The longest such length that is `most` or less."""
    return max(odd << (most // odd).bit_length() - 1 for odd in _odd_factors(most) if odd <= most)


def _odd_factors(length: int) -> Iterator[int]:
    bits = length.bit_length()
    return (3**i * 5**j for i in range(bits) for j in range(bits - i))
