"""Every code of a warning or note. docs/reference/warning-codes.md is made from this table."""

from typing import NamedTuple


class Code(NamedTuple):
    """What a code stands for.

    Attributes:
        kind: "warning" or "note".
        values: The names in `Notice.values`, separated by spaces.
        meaning: The cause and the remedy, in Markdown.
    """

    kind: str
    values: str
    meaning: str


# fmt: off
TOPICS: dict[str, dict[str, Code]] = {
}
# fmt: on

CODES = {code: entry for topic in TOPICS.values() for code, entry in topic.items()}
