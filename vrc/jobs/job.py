"""A job: all that makes a number, as one TOML file."""

import datetime
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from vrc.core import toml_text
from vrc.core.bands import Band, Limits
from vrc.core.config import Settings

FORMAT_VERSION = 1


def _as_text(value: Any) -> Any:
    """TOML reads 2026-03-01 as a date and 1207 as a number. A list is one line for each item."""
    if isinstance(value, list | tuple):
        return "\n".join(str(_as_text(each)) for each in value)
    return str(value) if isinstance(value, datetime.date | int | float) else value


_Text = Annotated[str, BeforeValidator(_as_text)]


class ReportHeading(Settings):
    """The table `[report]`. Each entry is plain text, which may have several lines.

    Attributes:
        number: The laboratory's number for the report.
        item: The antenna under test.
        reference: The reference antenna and its certificate, in words.
        logo, template: Files. `Job.path` finds them.
    """

    title: _Text = ""
    number: _Text = ""
    laboratory: _Text = ""
    customer: _Text = ""
    item: _Text = ""
    dates: _Text = ""
    operator: _Text = ""
    equipment: _Text = ""
    reference: _Text = ""
    logo: str = ""
    template: str = ""


class Job(Settings):
    """All that makes a number."""

    format_version: int = FORMAT_VERSION
    vrc_version: str = ""
    sources: Annotated[tuple[str, ...], Field(min_length=1)]
    method: str = "auto"
    reading: dict[str, Any] = Field(default_factory=dict)
    options: dict[str, Any] = Field(default_factory=dict)
    bands: tuple[Band, ...] = ()
    limits: Limits = Limits()
    report: ReportHeading = ReportHeading()
    sha256: dict[str, str] = Field(default_factory=dict)
    folder: Path = Field(default=Path(), exclude=True)

    def path(self, name: str) -> Path:
        """Where a file is that the job names."""
        return self.folder / name

    def as_dict(self) -> dict[str, Any]:
        """Plain data, for JSON."""
        return {"format_version": self.format_version, "method": self.method} | self.model_dump(
            exclude_defaults=True
        )

    def to_toml(self) -> str:
        """The text of the job's file."""
        return toml_text.dumps(self.as_dict())
