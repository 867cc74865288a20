"""Write docs/reference/warning-codes.md. Run this after each change to the table of codes."""

from pathlib import Path

from vrc.core.codes import TOPICS

PAGE = Path(__file__).parent.parent / "reference" / "warning-codes.md"
MARKER = (
    "<!-- docs/hooks/warning_codes.py writes the rest of this page from vrc/core/codes.py. -->\n"
)


def page() -> str:
    """The introduction as it is on the page, followed by one table for each topic."""
    lines = []
    for topic, codes in TOPICS.items():
        lines += ["", f"## {topic}", "", "| Code | Meaning and remedy | Values |", "|---|---|---|"]
        for code, entry in codes.items():
            name = f"`{code}`" + (" (note)" if entry.kind == "note" else "")
            values = ", ".join(f"`{value}`" for value in entry.values.split())
            meaning = entry.meaning.replace("|", r"\|")
            lines.append(f"| {name} | {meaning} | {values} |")
    return PAGE.read_text("utf-8").partition(MARKER)[0] + MARKER + "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
