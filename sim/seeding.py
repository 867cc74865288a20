"""Random streams named by what they are for, so that no draw depends on an earlier one."""

import hashlib

import numpy as np

from vrc.core.errors import VrcError


def checked_seed(seed: object) -> int:
    """A user's seed, which must be a whole number from 0."""
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise VrcError(f"`seed=...` should be a whole number, 0 or more, not {seed!r}.")
    return int(seed)


def key(seed: int, *labels: int | str) -> int:
    """64 bits that depend on the seed and on each label, as in `key(seed, "stirred", i, j)`."""
    text = "/".join(map(str, (seed, *labels)))
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), "little")


def generator(seed: int, *labels: int | str) -> np.random.Generator:
    """A NumPy generator for that key."""
    return np.random.default_rng(key(seed, *labels))
