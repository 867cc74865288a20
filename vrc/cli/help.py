"""The help screens. They are the same with every version of typer, and show no Python type."""

import inspect
import textwrap
from collections.abc import Iterator
from enum import Enum
from itertools import zip_longest
from pathlib import Path
from typing import Annotated, Any, get_args, get_origin

import typer
from typer.core import TyperCommand, TyperGroup

Sections = dict[str, list[tuple[str, str]]]
"""For each heading, the names of the options or commands with their help in Markdown."""

_METAVARS: dict[Any, str] = {Path: "FILE", int: "N", float: "NUMBER"}


class HelpForCommand(TyperCommand):
    """A command whose help lists its options by topic."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return usage(self)

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _write(self, ctx, formatter, option_sections(self))


class HelpForProgram(TyperGroup):
    """The program itself, whose help lists the commands by job."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _write(self, ctx, formatter, command_sections(self) | option_sections(self))


def command_sections(program: Any) -> Sections:
    """The commands by job, each with the first paragraph of its help."""
    sections: Sections = {}
    for name, command in program.commands.items():
        sections.setdefault(command.rich_help_panel, []).append((name, paragraphs(command)[0]))
    return sections


def option_sections(command: Any) -> Sections:
    """The arguments, then the general options, then the options of each topic."""
    sections: Sections = {"Arguments": [], "Options": []}
    for parameter in command.params:
        if not parameter.hidden:
            panel = parameter.rich_help_panel or "Options"
            entry = _term(command, parameter), _explanation(parameter)
            sections.setdefault("Arguments" if _is_argument(parameter) else panel, []).append(entry)
    sections["Options"].append(("--help", "Show this help."))
    return {heading: entries for heading, entries in sections.items() if entries}


def usage(command: Any) -> list[str]:
    """What follows the name of a command: its arguments, and the options that it requires."""
    terms = [
        _term(command, parameter).rpartition(", ")[2]
        for parameter in command.params
        if _is_argument(parameter) or parameter.required
    ]
    return [*terms, "[OPTIONS]"]


def paragraphs(command: Any) -> list[str]:
    """The paragraphs of a command's docstring."""
    return [" ".join(text.split()) for text in inspect.cleandoc(command.help).split("\n\n")]


def _is_argument(parameter: Any) -> bool:
    return bool(parameter.param_type_name == "argument")


def _term(command: Any, parameter: Any) -> str:
    if _is_argument(parameter):
        name = parameter.metavar or parameter.name.upper()
        return str(name if parameter.required else f"[{name.strip('[]')}]")
    flags = ", ".join([*sorted(parameter.opts, key=len), *parameter.secondary_opts])
    if parameter.is_flag:
        return flags
    annotation = inspect.signature(command.callback).parameters[parameter.name].annotation
    return f"{flags} {parameter.metavar or next(_metavars(annotation), 'TEXT')}"


def _metavars(annotation: Any) -> Iterator[str]:
    """A word for the value of an option, from a type such as `Annotated[list[int] | None, ...]`."""
    if isinstance(annotation, type) and issubclass(annotation, Enum):
        yield "|".join(str(choice.value) for choice in annotation)
    elif inner := get_args(annotation):
        for each in inner[:1] if get_origin(annotation) is Annotated else inner:
            yield from _metavars(each)
    elif annotation in _METAVARS:
        yield _METAVARS[annotation]


def _explanation(parameter: Any) -> str:
    text, default = parameter.help or "", parameter.default
    if parameter.required:
        return text if _is_argument(parameter) else f"{text} Required."
    if default is None or isinstance(default, bool) or "default" in text.lower():
        return text
    return f"{text} Default: {getattr(default, 'value', default)}."


def _write(command: Any, ctx: Any, formatter: Any, sections: Sections) -> None:
    command.format_usage(ctx, formatter)
    lines = [line for text in paragraphs(command) for line in ("", *_wrap(text, formatter.width))]
    # All explanations start in one column. A longer term gets a line of its own.
    longest = max(len(term) for entries in sections.values() for term, _ in entries)
    indent = min(longest, formatter.width // 3) + 4
    for heading, entries in sections.items():
        lines += ["", typer.style(f"{heading}:", bold=True)]
        for term, text in entries:
            terms, texts = [f"  {term}  "], _wrap(text, formatter.width - indent)
            texts = [""] * (len(terms[0]) > indent) + texts
            lines += [a.ljust(indent) + b for a, b in zip_longest(terms, texts, fillvalue="")]
    if command.epilog:
        lines += ["", *_wrap(command.epilog, formatter.width)]
    formatter.write("".join(f"{line.rstrip()}\n" for line in lines))


def _wrap(markdown: str, width: int) -> list[str]:
    """Lines of plain text. Names such as two-antenna are not split, so that they can be copied."""
    return textwrap.wrap(markdown.replace("`", '"'), width, break_on_hyphens=False)
