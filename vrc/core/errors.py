"""The error that vrc raises for input that it cannot use."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

_LEAST_SIMILARITY = 0.5


class VrcError(ValueError):
    """A mistake in the input that the user can correct.

    The message gives the place, the cause and a remedy. It is a kind of `ValueError`.

    Examples:
        >>> try:
        ...     vrc.simulate("quik")
        ... except vrc.VrcError as error:
        ...     print("Did you mean 'quick'?" in str(error))
        True
    """


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Put a place, such as the name of a file, before the message of any `VrcError`."""
    try:
        yield
    except VrcError as error:
        raise VrcError(f"{place}: {error}") from None


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that is most like a word, or None if no choice is similar."""
    folded = {name.casefold(): name for name in choices}
    found = difflib.get_close_matches(word.casefold(), folded, 1, _LEAST_SIMILARITY)
    return folded[found[0]] if found else None


def suggest(word: str, choices: Iterable[str]) -> str:
    """The remedy for an unknown word: the nearest valid choice, and a list of all choices."""
    names = list(choices)
    listing = f"Valid choices: {', '.join(names) or 'none'}."
    return f"Did you mean {near!r}? {listing}" if (near := nearest(word, names)) else listing
