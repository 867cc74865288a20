"""The one error that vrc addresses to its user."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class VrcError(ValueError):
    """A mistake that the user can mend. The message gives its place, cause and remedy."""


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Put a place before the message of an error that knows none."""
    try:
        yield
    except VrcError as error:
        raise VrcError(f"{place}: {error}") from None


def suggest(word: str, choices: Iterable[str]) -> str:
    """The remedy for an unknown word: the nearest valid choice, and the others."""
    names = list(choices)
    folded = {name.casefold(): name for name in names}
    near = [folded[n] for n in difflib.get_close_matches(word.casefold(), folded, 1, 0.5)]
    listing = f"Valid choices: {', '.join(names) or 'none'}."
    return f"Did you mean {near[0]!r}? {listing}" if near else listing
