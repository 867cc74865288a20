"""`help()` on every public name describes each argument and the result, with an example that runs.

To check some names only, run for example `pytest tests/test_help.py -k vrc.hw`.

An example runs in an empty folder, with `vrc` and `np` imported. In its output, `...` matches any
text. A method needs no example of its own if the example of its class calls it. A method that
overrides another and has no docstring takes that of the other, as in `help()`.
"""

import doctest
import inspect
import re
import typing
import warnings

import numpy as np
import pytest
from matplotlib import pyplot

import vrc
from vrc import files, reproduce
from vrc.core.campaign import Truth

ARGUMENT_SECTIONS = ("Args", "Attributes", "Keyword Args", "Other Parameters")


def walk(name, thing, owner=None):
    """The name, the object and the owning class of all that `__all__` leads to."""
    if inspect.ismodule(thing):
        yield name, thing, None
        for key in thing.__all__:
            yield from walk(f"{name}.{key}", getattr(thing, key))
    elif inspect.isclass(thing) and owner is None:
        yield name, thing, None
        for key in vars(thing):
            if not key.startswith(("_", "model_")) and key not in parameters(thing):
                yield from walk(f"{name}.{key}", getattr(thing, key, None), thing)
    elif inspect.isroutine(thing) or isinstance(thing, property):
        yield name, thing, owner


def parameters(thing):
    """The names that a caller can give, including each key behind `**options: Unpack[...]`."""
    if typing.is_typeddict(thing):
        return list(thing.__annotations__)
    if hasattr(thing, "model_fields"):
        return list(thing.model_fields)
    if inspect.isclass(thing) and not any(map(inspect.isfunction, (thing.__init__, thing.__new__))):
        return []
    names = []
    for parameter in inspect.signature(thing).parameters.values():
        if typing.get_origin(parameter.annotation) is typing.Unpack:
            names += parameters(*typing.get_args(parameter.annotation))
        elif parameter.name != "self":
            names.append(parameter.name)
    return names


def section(doc, *titles):
    """The indented text under these headings."""
    pattern = rf"(?m)^(?:{'|'.join(titles)}):\n((?:    .*\n|\n)+)"
    return "".join(re.findall(pattern, doc + "\n"))


def described(doc, *titles):
    """The names of the entries `name: text`. Each name has its own entry, as mkdocstrings needs."""
    return set(re.findall(r"(?m)^    \**(\w+)(?: \(.*?\))?:\s+\S", section(doc, *titles)))


def gaps(thing, owner=None):
    """What is missing from a docstring."""
    doc = inspect.getdoc(thing) or ""
    if not doc:
        return ["no docstring"]
    if inspect.ismodule(thing) or isinstance(thing, property):
        return []
    wanted, entries = parameters(thing), described(doc, *ARGUMENT_SECTIONS)
    found = [f"the argument {name} is not described" for name in wanted if name not in entries]
    if not inspect.isclass(thing):
        signature = inspect.signature(thing)
        if not any(p.kind is p.VAR_KEYWORD for p in signature.parameters.values()):
            found += [f"{name} is not an argument" for name in sorted(entries - set(wanted))]
        returns = signature.return_annotation not in (None, "None", typing.NoReturn)
        if returns and not section(doc, "Returns", "Yields").strip():
            found.append("no Returns: section")
    shared = [inspect.getdoc(base) or "" for base in (owner.__mro__ if owner else ())]
    called = any(f".{thing.__name__}(" in section(each, "Examples") for each in shared)
    if ">>>" not in section(doc, "Examples") and not called:
        found.append("no >>> example under Examples:")
    return found


ROOTS = {"vrc": vrc, "vrc.files": files, "vrc.reproduce": reproduce, "vrc.Truth": Truth}
PUBLIC = {name: rest for root in ROOTS.items() for name, *rest in walk(*root)}
# One name for each docstring, so that `vrc.simulate` and `vrc.sim.simulate` run once.
EXAMPLES = {
    thing.__doc__: name for name, (thing, _) in PUBLIC.items() if ">>>" in str(thing.__doc__)
}


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_is_complete(name):
    if missing := gaps(*PUBLIC[name]):
        pytest.fail(f"{name}: {'; '.join(missing)}", pytrace=False)


@pytest.mark.parametrize("name", EXAMPLES.values())
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    warnings.simplefilter("ignore", vrc.VrcWarning)
    doc, report = inspect.getdoc(PUBLIC[name][0]), []
    test = doctest.DocTestParser().get_doctest(doc, {"vrc": vrc, "np": np}, name, None, None)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    outcome = doctest.DocTestRunner(verbose=False, optionflags=flags).run(test, out=report.append)
    pyplot.close("all")
    if outcome.failed or not outcome.attempted:
        pytest.fail("".join(report) or "Every example is skipped.", pytrace=False)


def test_the_check_finds_each_kind_of_gap():
    class Options(typing.TypedDict):
        window: float

    def estimate(campaign, ports, **options: typing.Unpack[Options]) -> float:
        """Estimate.

        Args:
            campaign: The sweeps.
            **options: More.
        """

    def renamed(new) -> None:
        """Do nothing.

        Args:
            new: A name.
            old: The earlier name.

        Examples:
            >>> pass
        """

    assert gaps(estimate) == [
        "the argument ports is not described",
        "the argument window is not described",
        "no Returns: section",
        "no >>> example under Examples:",
    ]
    assert gaps(renamed) == ["old is not an argument"]
    assert {"vrc.Result.mean", "vrc.estimators.wheeler.radiation_efficiency"} <= PUBLIC.keys()
