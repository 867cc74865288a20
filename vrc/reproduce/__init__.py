"""The figures of W. Krouka's thesis beside those of the virtual chamber."""

from .run import reproduce

__all__ = ["reproduce"]
