"""What is public stays stable. tests/data/public.txt lists it, one promise a line.

A line may be added there, and never changed or removed. `python -m tests.test_public` prints them.
"""

import inspect
from pathlib import Path

import typer

import vrc
from benchmarks.validation.cases import THREE_LOAD
from vrc import estimators, files, reproduce
from vrc.cli import program

PINNED = Path(__file__).parent / "data" / "public.txt"


def arguments(name, function):
    """A line for each argument, with its place if it can be given by place, and its default."""
    yield f"{name}()"
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for place, p in enumerate(parameters):
        label = f"{place}: {p.name}" if p.kind < p.KEYWORD_ONLY else p.name
        plain = p.default is None or isinstance(p.default, int | float | str | tuple)
        default = "" if p.default is p.empty else f"={p.default!r}" if plain else "=…"
        yield f"{name}({label}{default})"


def members(name, cls):
    if issubclass(cls, dict):
        yield from (f"{name}[{key}]" for key in cls.__annotations__)
    elif hasattr(cls, "model_fields"):
        yield from (f"{name}.{key}" for key in cls.model_fields)
    elif "__init__" in vars(cls):
        yield from arguments(name, cls)
    for key, value in vars(cls).items():
        if key.startswith(("_", "model_")) or key in getattr(cls, "__dataclass_fields__", ()):
            continue
        function = isinstance(value, classmethod) or inspect.isfunction(value)
        yield from arguments(f"{name}.{key}", getattr(cls, key)) if function else [f"{name}.{key}"]


def library(name, thing):
    if inspect.ismodule(thing):
        for key in thing.__all__:
            yield from library(f"{name}.{key}", getattr(thing, key))
    elif inspect.isclass(thing):
        yield name
        yield from members(name, thing)
    elif isinstance(thing, dict):
        yield from (f"{name}[{key}]" for key in thing)
    else:
        yield from arguments(name, thing) if callable(thing) else [name]


def commands():
    for name, command in typer.main.get_command(program()).commands.items():
        for parameter in command.params:
            yield from (f"$ vrc {name} {flag}" for flag in parameter.opts)


def columns():
    campaign = vrc.simulate(THREE_LOAD.scenario(**{"plan.positions": 2, "plan.angles": 8}))
    for name in (
        "two_antenna",
        "differential",
        "aut_reflection",
        "chamber",
        "independent_samples",
        "rayleigh_test",
        "scattering_cross_section",
    ):
        yield f"columns of {name}: {' '.join(getattr(estimators, name)(campaign).columns())}"
    absorption = estimators.absorption_cross_section(campaign, campaign)
    yield f"columns of absorption_cross_section: {' '.join(absorption.columns())}"
    yield f"columns of study: {' '.join(vrc.study('quick', trials=2, workers=1).columns())}"


def columns_of_applications():
    quick = vrc.sim.Scenario.load("quick").replace({"plan.angles": 12, "plan.positions": 2})
    target = {"distance": 1.2, "directivity_dbi": 15}
    loads = {"open": 1, "short": -1, "match": 0, "stub": "1@90"}
    switched = {"auts": {"efficiency": 0.8}, "loads": loads}
    empty, branches, echoing, loaded, aimed = (
        vrc.simulate(quick.replace(changes))
        for changes in (
            {},
            {"antennas": [{"efficiency": 1}] * 3},
            {"target": target | {"cross_section": 1.0}},
            switched,
            switched | {"target": target | {"aut_directivity_dbi": 10}},
        )
    )
    probes = vrc.sim.probe_table("quick", frequencies=2)
    for name, sources, keywords in (
        ("multi_load", [loaded], {}),
        ("chamber_validation", [probes, probes], {}),
        ("radiated_power", [empty], {"reference": 0.75, "wanted_bandwidth": 5e6}),
        ("diversity", [branches], {}),
        ("radar_cross_section", [empty, echoing], {"gain_dbi": 14.5}),
        ("backscatter_gain", [aimed], {"gain_dbi": 14.5}),
    ):
        result = getattr(estimators, name)(*sources, **keywords)
        yield f"columns of {name}: {' '.join(result.columns())}"


def surface():
    beside = [*library("vrc.files", files), *library("vrc.reproduce", reproduce)]
    return [*library("vrc", vrc), *beside, *commands(), *columns(), *columns_of_applications()]


def has_columns(new, old):
    """A table may gain columns, if it keeps the released ones in their order."""
    names = iter(new.split())
    return old.startswith("columns of") and all(name in names for name in old.split())


def test_the_public_surface_is_the_pinned_one():
    pinned, found = set(PINNED.read_text("utf-8").splitlines()), set(surface())
    broken = [line for line in pinned - found if not any(has_columns(new, line) for new in found)]
    assert not broken, "These were promised, and must keep working."
    assert not found - pinned, "These would become stable API. Hide them, or pin them."


if __name__ == "__main__":
    print("\n".join(surface()))
