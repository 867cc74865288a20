"""The MkDocs hooks: the navigation, and the reference pages that are made from the source."""

import inspect
import logging
import re
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import typer
from mkdocs.structure.files import File

from vrc.cli import help as screens
from vrc.cli import program

FOLDERS = {
    "tutorials": ("analyse-a-folder", "validate-an-estimator", "studies", "hardware"),
    "guides": ("methods", "files", "chamber", "planning"),
    "background": ("estimators", "validation", "models", "plane-wave", "cavity", "full-wave"),
    "reference": ("commands", "warning-codes", "glossary", "scenarios"),
}
"""The pages that come first in each folder. All others follow in alphabetical order."""

PACKAGES = (
    "vrc",
    "vrc.estimators",
    "vrc.physics",
    "vrc.files",
    "vrc.sim",
    "vrc.studies",
    "vrc.hw",
    "vrc.reproduce",
)
"""Each has one page in the API reference."""

RETURNED = {"vrc": ["vrc.core.truth.Truth"]}
"""Classes that users get from vrc, but do not import."""


def on_config(config: Any) -> None:
    """List every page of the four folders."""
    config.nav = [{"Home": "index.md"}]
    for folder, first in FOLDERS.items():
        found = sorted(page.stem for page in Path(config.docs_dir, folder).glob("*.md"))
        names = dict.fromkeys([*(name for name in first if name in found), *found])
        config.nav.append({folder.capitalize(): [f"{folder}/{name}.md" for name in names]})
    config.nav.append({"Python API": [{name: f"api/{name}.md"} for name in PACKAGES]})


def on_files(files: Any, config: Any) -> None:
    """Add the pages of the API reference."""
    for name in PACKAGES:
        heading = f"::: {name}\n    options: {{members: false, heading_level: 1}}\n"
        paths = [*_public_names(import_module(name)), *RETURNED.get(name, ())]
        content = "\n".join([heading, *(f"::: {path}\n" for path in paths)])
        files.append(File.generated(config, f"api/{name}.md", content=content))


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    """Append the help of every command to the page that introduces the commands."""
    if page.file.src_uri == "reference/commands.md":
        return "\n".join([markdown, *_commands()])
    return markdown


def on_post_page(output: str, page: Any, **_: Any) -> None:
    """Make a strict build fail if a page needs the network."""
    for address in re.findall(r'<(?:script|link|img)\b[^>]*"((?:https?:)?//[^"]*)', output):
        logging.getLogger("mkdocs").warning("%s loads %s", page.file.src_uri, address)


def _public_names(module: ModuleType) -> Iterator[str]:
    for name in module.__all__:
        thing, path = getattr(module, name), f"{module.__name__}.{name}"
        if not inspect.ismodule(thing):
            yield path
        elif path not in PACKAGES:
            yield f"{path}\n    options: {{members: {thing.__all__}}}"


def _commands() -> Iterator[str]:
    group: Any = typer.main.get_command(program())
    for job, entries in screens.command_sections(group).items():
        yield f"## {job}\n"
        for name, _ in entries:
            command = group.commands[name]
            yield f"### vrc {name}\n\n```text\nvrc {name} {' '.join(screens.usage(command))}\n```\n"
            yield from (f"{text}\n" for text in screens.paragraphs(command))
            for heading, options in screens.option_sections(command).items():
                yield f"| {heading} | |\n|---|---|"
                for term, text in options:
                    yield f"| `{term}` | {_escape_bars(text)} |"
                yield ""


def _escape_bars(text: str) -> str:
    """In a table, a bar outside backticks would end the cell."""
    parts = text.split("`")
    parts[::2] = [part.replace("|", r"\|") for part in parts[::2]]
    return "`".join(parts)
