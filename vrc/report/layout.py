"""From a report's contents to HTML: the template in its sandbox, and the logo."""

import base64
import re
import traceback
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
from jinja2.sandbox import ImmutableSandboxedEnvironment
from markupsafe import Markup, escape

from vrc.core.errors import VrcError
from vrc.files.text import decode, read_bytes

BUILT_IN = "page.html"
"""The name under which a laboratory's template can extend vrc's own."""

MAX_FILE_BYTES = 2_000_000
MAX_PAGE_CHARACTERS = 100_000_000

_START = (
    '<!DOCTYPE html>\n<meta charset="utf-8">\n<meta http-equiv="Content-Security-Policy" content="'
    "default-src 'none'; img-src data:; font-src data:; style-src 'unsafe-inline'; "
    "form-action 'none'\">\n"
)
"""Stands before every template, so that no page runs a script or fetches anything."""

_PICTURES = {
    "image/png": rb"\x89PNG\r\n",
    "image/jpeg": rb"\xff\xd8\xff",
    "image/svg+xml": rb"(?s)(\xef\xbb\xbf)?\s*(<[?!].{0,2000})?<svg[\s>]",
}


@dataclass(frozen=True)
class PageLayout:
    """A template that has been read, the name of its file, and a logo as a data URI."""

    template: jinja2.Template
    name: str
    logo: str

    @classmethod
    def read(cls, template: Path | None = None, logo: Path | None = None) -> "PageLayout":
        """Read a laboratory's template and logo, or take vrc's template and no logo."""
        sources = {BUILT_IN: Path(__file__).with_name(BUILT_IN).read_text(encoding="utf-8")}
        name = BUILT_IN
        if template is not None:
            if template.suffix.lower() not in (".html", ".htm"):
                raise VrcError(f"{template}: the name of a template must end in .html.")
            sources[name := str(template.absolute())] = decode(_small_file(template))
        sandbox = ImmutableSandboxedEnvironment(
            loader=jinja2.DictLoader(sources),
            autoescape=True,
            trim_blocks=True,
            undefined=jinja2.StrictUndefined,
        )
        sandbox.filters["css"] = _css_string
        try:
            return cls(sandbox.get_template(name), name, _logo(logo) if logo else "")
        except jinja2.TemplateSyntaxError as error:
            raise VrcError(f"{template}, line {error.lineno}: {error.message}") from None

    def render(self, contents: Mapping[str, Any]) -> str:
        """The page. The template gets plain data only, in which every text is already escaped."""
        parts, length = [_START], 0
        try:
            for part in self.template.generate(_escaped({**contents, "logo": self.logo})):
                parts.append(part)
                if (length := length + len(part)) > MAX_PAGE_CHARACTERS:
                    raise OverflowError(f"the page has over {MAX_PAGE_CHARACTERS:,} characters")
        except Exception as error:
            if self.name == BUILT_IN:
                raise
            raise self._explained(error, contents) from None
        return "".join(parts)

    def _explained(self, error: Exception, contents: Mapping[str, Any]) -> VrcError:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f", line {f.lineno}" for f in frames if f.filename == "<template>"]
        cause = f"{str(error).rstrip('.')}. A template can use {', '.join(contents)} and logo."
        if isinstance(error, jinja2.TemplateNotFound):
            cause = f"{error.name} cannot be read. A template can extend only {BUILT_IN}."
        place = lines[-1] if lines else ""
        return VrcError(f"{self.name}{place}: {cause}")


def data_uri(kind: str, data: str | bytes) -> str:
    """A file of this media type within a page."""
    raw = data.encode(errors="replace") if isinstance(data, str) else data
    return f"data:{kind};base64,{base64.b64encode(raw).decode()}"


def _logo(path: Path) -> str:
    data = _small_file(path)
    for kind, start in _PICTURES.items():
        if re.match(start, data):
            return data_uri(kind, data)
    raise VrcError(f"{path} is not a PNG, JPEG or SVG picture. Save the logo as one of these.")


def _small_file(path: Path) -> bytes:
    if path.is_file() and (size := path.stat().st_size) > MAX_FILE_BYTES:
        raise VrcError(
            f"{path} has {size:,} bytes. A logo or a template may have {MAX_FILE_BYTES:,}, so "
            "make it smaller."
        )
    return read_bytes(path)


def _escaped(item: Any) -> Any:
    """Escaping here keeps text as text even where a template switches its own escaping off."""
    if isinstance(item, Mapping):
        return {_escaped(key): _escaped(value) for key, value in item.items()}
    if isinstance(item, list | tuple):
        return [_escaped(each) for each in item]
    return item if item is None or isinstance(item, int | float) else escape(str(item))


def _css_string(text: str) -> Markup:
    """A text in quotes for a style sheet, as in the margin of a printed page."""
    plain = " ".join(Markup(text).unescape().split())
    return Markup('"{}"').format("".join(c if c.isalnum() else f"\\{ord(c):06x}" for c in plain))
