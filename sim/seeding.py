"""Random streams named by what they are for, so that no draw depends on an earlier one."""

import hashlib

import numpy as np


def key(seed: int, *labels: int | str) -> int:
    """64 bits that depend on the seed and on each label, as in `key(seed, "stirred", i, j)`."""
    text = "/".join(map(str, (seed, *labels)))
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), "little")


def generator(seed: int, *labels: int | str) -> np.random.Generator:
    """A NumPy generator for that key."""
    return np.random.default_rng(key(seed, *labels))
