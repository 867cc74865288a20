"""An analysis that is chosen by its name: one of the catalogue, or a user's "module:function"."""

import functools
import importlib
import inspect
import sys
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from vrc.core.campaign import Campaign
from vrc.core.combine import join_loads
from vrc.core.errors import VrcError, naming, suggest
from vrc.core.result import Result
from vrc.core.types import Bools

from .catalogue import CATALOGUE, CatalogueEntry
from .options import SHARED
from .profiles.prepared import Prepared

Function = Callable[..., Any]

ANY_KEYWORD = "any"
_EFFICIENCIES = ("reference", "measuring_efficiency")
"""The keywords whose file may be an earlier result."""


def suitable_method(measured: Bools, loads: int, aut_reflection_known: bool) -> str:
    """The method without a reference antenna that suits these S-parameters and so many loads."""
    measured = measured | measured.T
    reflections = np.flatnonzero(measured.diagonal())
    if loads > 2 or (aut_reflection_known and loads == 2):
        return "differential"
    if len(reflections) >= 2 and measured[reflections[0], reflections[1]]:
        return "two-antenna"
    return "three-antenna" if not len(reflections) and len(measured) > 2 else "one-antenna"


def check(method: str, sources: int, keywords: Collection[str]) -> None:
    """Refuse, before anything is read, an analysis that lacks an input or cannot use one."""
    function, entry = find(method), CATALOGUE.get(method)
    for name in sorted(name for name in keywords if not takes(function, name)):
        raise VrcError(f"{method} does not take `{name}=...`. Leave it out.")
    if entry and sources not in entry.sources and not entry.source_per_load:
        too_many = sources > max(entry.sources)  # as from a shell's *.s2p
        remedy = " If these are the files of one campaign, give their folder." * too_many
        raise VrcError(f"{method} needs {entry.sources_text}; not {sources}.{remedy}")
    if entry and entry.reference_index is not None and "reference" not in keywords:
        raise VrcError(
            f"{method} needs the reference antenna's efficiency. Give `reference=...` as a number, "
            "a table of frequency and efficiency, or an earlier result saved as CSV."
        )
    count = 1 if entry and entry.source_per_load else sources
    try:
        inspect.signature(function).bind(*[None] * count, **dict.fromkeys(keywords))
    except TypeError as error:
        missing = str(error).partition("argument: ")[2].strip("'")
        if missing in keywords_of(function):
            raise VrcError(f"{method} needs `{missing}=...`. Give it.") from None
        raise VrcError(f"{method} cannot take {sources} sources: {error}.") from None


def run(method: str, sources: Sequence[tuple[Path, Campaign | Path]], **keywords: Any) -> Result:
    """Run an analysis. Where it switches loads, each of several sources is a load of its name."""
    function, entry = find(method), CATALOGUE.get(method)
    if keywords.get("ports") is None or not takes(function, "ports"):
        keywords.pop("ports", None)
    check(method, len(sources), keywords)
    data: list[Any] = [each for _, each in sources]
    if entry and entry.source_per_load and len(sources) > 1:
        parts = dict(zip((path.resolve().stem for path, _ in sources), data, strict=True))
        if len(parts) < len(sources):
            raise VrcError(
                "Each source is one load and gives it its name, so the names must differ."
            )
        data = [join_loads(parts)]
    for name in keywords.keys() & _EFFICIENCIES:
        keywords[name] = _efficiency(keywords[name], entry, keywords.get("ports") or (1, 2))
    if entry:
        return function(*data, **keywords)  # type: ignore[no-any-return]
    answer = function(*(Prepared.of(each).plain() for each in data), **keywords)
    with naming(method):
        return answer if isinstance(answer, Result) else _as_result(method, answer, data[-1])


def find(text: str) -> Function:
    """The function of this name."""
    if text in CATALOGUE:
        return CATALOGUE[text].function
    place, _, name = text.rpartition(":")
    if not (place and name):
        raise VrcError(
            f"{text!r} is not a method. {suggest(text, CATALOGUE)} Name your own as "
            "module:function."
        )
    file = Path(place) if place.endswith(".py") else None
    folder = str(file.resolve().parent if file else Path.cwd())
    if folder not in sys.path:  # it stays, as the function may import its neighbours later
        sys.path.insert(0, folder)
    importlib.invalidate_caches()
    try:
        module = importlib.import_module(file.stem if file else place)
    except Exception as error:
        raise VrcError(
            f"{text}: importing {place} failed with {type(error).__name__}: {error}. "
            "The module must be installed, or in the working folder."
        ) from None
    try:
        found: Any = functools.reduce(getattr, name.split("."), module)
    except AttributeError:
        names = [k for k, v in vars(module).items() if callable(v) and not k.startswith("_")]
        where = getattr(module, "__file__", place)
        raise VrcError(f"{where} has no function {name!r}. {suggest(name, names)}") from None
    if not callable(found):
        raise VrcError(f"{text!r:.60} is no estimator. Give a method's name or a function.")
    return found  # type: ignore[no-any-return]


def name_in_catalogue(function: Function) -> str | None:
    """The name of one of vrc's analyses, found without importing the others."""
    for name, entry in CATALOGUE.items():
        if entry.function_name == getattr(function, "__name__", "") and entry.function is function:
            return name
    return None


def keywords_of(function: Function) -> list[str]:
    """What a function takes after its first argument. For a user's `**keywords` that is "any"."""
    try:
        _, *parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return [ANY_KEYWORD]
    ours = name_in_catalogue(function)
    named = [p for p in parameters if p.kind is not p.VAR_KEYWORD]
    rest = [] if len(named) == len(parameters) else [*SHARED] if ours else [ANY_KEYWORD]
    own = [p for p in named if not ours or p.kind is p.KEYWORD_ONLY or p.default is not p.empty]
    return [*(p.name for p in own), *rest]


def takes(function: Function, keyword: str) -> bool:
    """Whether the function takes this keyword."""
    return bool({keyword, ANY_KEYWORD} & set(keywords_of(function)))


def _efficiency(given: Any, entry: CatalogueEntry | None, ports: Sequence[int]) -> Any:
    """An efficiency from the command line: a number, a table, or the fit of earlier results."""
    from vrc.files.results import read_result

    from .efficiency.reference import fit_reference

    texts = [str(each) for each in (given if isinstance(given, list) else [given])]
    results = [read_result(Path(text)) for text in texts]
    if len(texts) == 1:  # a user's function gets a number as a number, as it does in a study
        return results[0] or (texts[0] if entry or Path(texts[0]).exists() else _number(texts[0]))
    if None in results:
        raise VrcError("Several references are fitted, so each must be a result saved as CSV.")
    port = ports[min((entry and entry.reference_index) or 0, len(ports) - 1)]
    return fit_reference([result for result in results if result], port=port)


def _number(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _as_result(method: str, answer: Any, campaign: Campaign) -> Result:
    """A user's mapping of columns, or a number for the antenna under test, as a study takes it."""
    under_test = "aut" if campaign.load_names != ("",) else min(campaign.ports, 2)
    columns = dict(answer) if isinstance(answer, Mapping) else {f"eta_rad_{under_test}": answer}
    warnings = columns.pop("warnings", None) or ()
    f = columns.pop("frequency_hz", columns.pop("frequency", campaign.frequency))
    arrays = {str(name): np.asarray(column) for name, column in columns.items()}
    numbers = {
        name: each.astype(float) for name, each in arrays.items() if each.dtype.kind in "fiu"
    }
    if not numbers or isinstance(answer, tuple):
        raise VrcError("Return a Result, a mapping from quantities to real values, or a number.")
    f = np.atleast_1d(f if any(each.ndim for each in numbers.values()) else np.mean(f))
    u = {name: numbers[f"{name}_u"] for name in numbers if f"{name}_u" in numbers}
    values = {k: v for k, v in numbers.items() if not (k.endswith("_u") and k[:-2] in u)}
    band = {name: float(each.mean()) for name, each in u.items() if len(f) == 1}
    return Result(method, f, values, u, band, warnings=warnings)
