"""An analysis by its name: one of the catalogue, "auto", or a user's "module:function"."""

import functools
import importlib
import inspect
import sys
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from vrc.core.campaign import Campaign
from vrc.core.combine import join_loads
from vrc.core.errors import VrcError, naming, suggest
from vrc.core.notices import Note
from vrc.core.result import Result, budget_of

from .catalogue import AUTO, CATALOGUE, CatalogueEntry
from .options import SHARED
from .profiles.prepared import Prepared
from .uncertainty.sources import PLACEMENT

Function = Callable[..., Any]
NamedSources = Sequence[tuple[Path, Any]]
"""Each source's path, with its campaign. For an analysis of tables, with the path again."""

ANY_KEYWORD = "any"
_EFFICIENCIES = ("reference", "measuring_efficiency")
"""The keywords whose file may be an earlier result."""
_OF_LOADS = {"loads", "aut_reflection", "auts"}
"""The keywords which show that the unconnected antenna is wanted."""
_ANTENNAS = {"three-antenna": 3, "one-antenna": None}
"""How many of the ports a method uses, where that is not two. None is all."""
_AGAINST_LATE_TIME = {
    "decay-slows": "the decay is not one exponential",
    "decay-quickens": "the decay is not one exponential",
    "few-modes": "the chamber has few modes, where it reads low",
    "below-lowest-usable-frequency": "the chamber has few modes, where it reads low",
}
"""With these warnings, whole powers are better if the antennas moved."""


def check(method: str, sources: int, keywords: Collection[str]) -> None:
    """Refuse, before anything is read, an analysis that lacks an input or cannot use one."""
    function, entry = find(method), CATALOGUE.get(method)
    for name in sorted(name for name in keywords if not takes(function, name)):
        other = ' Or give `method="auto"`, which chooses one that does.'
        other *= name in ("reference", "reference_u", *_OF_LOADS)
        raise VrcError(f"{method} does not take `{name}=...`. Leave it out.{other}")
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


def run(method: str, sources: NamedSources, /, **keywords: Any) -> Result:
    """Run an analysis. Where it switches loads, each of several sources is a load of its name."""
    if method == AUTO:
        choice = choose(sources, keywords)
        why = Note("method-chosen", choice.reason, method=choice.result.method)
        return replace(choice.result, warnings=(why, *choice.result.warnings))
    function, entry = find(method), CATALOGUE.get(method)
    if keywords.get("ports") is None or not takes(function, "ports"):
        keywords.pop("ports", None)
    check(method, len(sources), keywords)
    data: list[Any] = [each for _, each in sources]
    if entry and entry.source_per_load and len(sources) > 1:
        data = [_joined(sources)]
    for name in keywords.keys() & _EFFICIENCIES:
        keywords[name] = _efficiency(keywords[name], entry, keywords.get("ports") or (1, 2))
    if entry:
        return function(*data, **keywords)  # type: ignore[no-any-return]
    answer = function(*(Prepared.of(each).plain() for each in data), **keywords)
    with naming(method):
        return answer if isinstance(answer, Result) else _as_result(method, answer, data[-1])


def auto(*campaigns: Campaign, **keywords: Any) -> Result:
    """The efficiency by the method that suits the sweeps, with late time where that is better.

    Args:
        *campaigns: As the method that is chosen takes them.
        **keywords: The inputs and options of that method. A `late_time` that you give is kept.

    Returns:
        That method's `Result`. Its first notice, "method-chosen", says why it was chosen.

    Examples:
        >>> one_turn = vrc.simulate("quick").select(positions=1)
        >>> result = vrc.estimators.auto(one_turn)
        >>> result.method, result.settings["late_time"]
        ('two-antenna', True)
    """
    if not campaigns or not all(isinstance(each, Campaign) for each in campaigns):
        raise VrcError("Give one or more campaigns, from vrc.load or vrc.simulate.")
    return run(AUTO, [(Path(str(n)), c) for n, c in enumerate(campaigns, 1)], **keywords)


class MethodChoice(NamedTuple):
    """The result that "auto" gives, and why, in whole sentences."""

    result: Result
    reason: str


def choose(sources: NamedSources, keywords: Mapping[str, Any]) -> MethodChoice:
    """The one rule for "auto": the first method that the sweeps allow, and then late time."""
    sources = [(path, Prepared.of(campaign)) for path, campaign in sources]
    given = {name: value for name, value in keywords.items() if value is not None}
    refusals = []
    for method, why in _methods(sources, given):
        attempt = functools.cache(functools.partial(_run_with, method, sources, given))
        try:
            late, because = _late_time(method, sources, given, attempt)
            return MethodChoice(attempt(late), f"{why} {because}".strip())
        except VrcError as error:
            refusals.append(error)
    raise refusals[0]


def advice(result: Result, sources: NamedSources, keywords: Mapping[str, Any]) -> Note | None:
    """A note if "auto" would not have given this result. Switched loads always get one."""
    given = {name: value for name, value in keywords.items() if value is not None}
    method, why = _methods(sources, given)[0]
    if method != result.method:
        text = f'`method="auto"` would choose {method}. {why}'
    elif len(sources[-1][1].load_names) > 1:
        text = f'{why} Then `method="auto"` chooses differential.'
    else:
        known = result.settings["late_time"]
        other = functools.cache(functools.partial(_run_with, method, sources, given))
        late, why = _late_time(method, sources, given, lambda x: result if x == known else other(x))
        if late == known:
            return None
        text = f'`method="auto"` would add `late_time=True`. {why}'
    return Note("auto-would-differ", text, method=method)


def _methods(sources: NamedSources, given: Mapping[str, Any]) -> list[tuple[str, str]]:
    """The methods that suit what was measured and given, each with its reason. The best is first.

    The later ones are for sweeps that the first refuses.
    """
    campaigns: list[Campaign] = [campaign for _, campaign in sources]
    names = {name for campaign in campaigns for name in campaign.load_names}
    if len(sources) > 1 and "reference" in given:
        return [("substitution", "A reference was exchanged for the antenna under test.")]
    loads = len(sources) if names == {""} and "loads" in given else len(names - {""})
    if given.keys() & {"model", "rate", "approximation"} and loads > 1:
        return [("contactless", "Of the methods for switched loads, only it takes these options.")]
    if "reference" not in given and (loads > 2 or (loads == 2 and given.keys() & _OF_LOADS)):
        apart = f"The {loads} loads were swept apart, so their sweeps cannot be subtracted."
        return [
            ("differential", f"The antenna under test was switched between {loads} loads."),
            *[("multi-load", apart)] * (loads >= 4),
            ("contactless", apart),
        ]
    if len(sources) == 3:
        return [("three-antenna", "Three sources are taken as the three pairs of three antennas.")]
    if len(sources) > 1:
        raise VrcError(
            f"{len(sources)} sources do not show which method is meant. Give `reference=...` for a "
            "substitution, `loads=...` if each source is one load, or `method=...`."
        )
    method, why = _cabled(campaigns[0], given)
    if loads == 2:
        why += (
            " Two loads were switched, but the efficiency of the antenna on them needs its "
            "reflection. For that, give `aut_reflection=...`."
        )
    return [(method, why)]


def _cabled(campaign: Campaign, given: Mapping[str, Any]) -> tuple[str, str]:
    measured = campaign.measured | campaign.measured.T
    ports = [port - 1 for port in _ports(campaign, given)]
    reflects = [bool(measured[i, i]) for i in ports]
    if "reference" in given:
        return "q-reference", "A reference antenna stood in the chamber with the other antenna."
    all_pairs = len(ports) > 2 and all(measured[i, j] for i, j in combinations(ports[:3], 2))
    # The ports of one antenna can be correlated, which biases three-antenna: it is not the first.
    if all_pairs and ("ports" in given or not all(reflects[:2])):
        return "three-antenna", "The transmissions between three antennas were measured."
    if len(ports) > 1 and all(reflects[:2]) and measured[ports[0], ports[1]]:
        more = " For the antennas on other ports, give `ports=...`." * (len(ports) > 2)
        return "two-antenna", f"Two reflections and their transmission were measured.{more}"
    return "one-antenna", "No two antennas have both reflections and a transmission measured."


def _late_time(
    method: str, sources: NamedSources, given: Mapping[str, Any], attempt: Callable[[bool], Result]
) -> tuple[bool, str]:
    """Whether to use late time, and why.

    Whole powers need antennas that move in a diffuse field. Late time needs one exponential decay
    and the feed delays. Where the first holds and no delay is given, whole powers assume less.
    """
    if "late_time" in given or method in ("multi-load", "contactless"):
        return SHARED["late_time"].read("late_time", given.get("late_time", False)), ""
    moved = all(
        len({state.positions[port - 1] for state in campaign.states}) > 1
        for _, campaign in sources
        for port in _ports(campaign, given)[: _ANTENNAS.get(method, 2)]
    )
    if method == "differential":
        need = "it does not depend on paths that have not met the stirrer"
    elif method == "substitution":
        need = "it does not depend on where the two antennas stood"
    elif not moved:
        need = "not all antennas moved, which biases the whole powers"
    elif "feed_delay" in given:
        need = "the feed delays are known, and it then has the smaller error"
    elif any(PLACEMENT in budget_of(attempt(False), name) for name in attempt(False).values):
        need = "the early field is not diffuse, although the antennas moved"
    else:
        return False, "Late time is not needed: the antennas moved, and the field seems diffuse."
    try:
        late = attempt(True)
    except VrcError:
        return False, "Late time cannot be used, because these sweeps give no decay."
    codes = {notice.code for notice in late.warnings}
    obstacle = ""
    if _count_values(late) < _count_values(attempt(False)) / 2:
        obstacle = "the decay cannot be fitted in most of the band"
    elif "wrong-feed-delay" in codes and method not in ("differential", "substitution"):
        obstacle = "the power does not arrive when the feed delays say. Give `feed_delay=...`"
    elif moved and method != "differential":
        obstacle = next((text for code, text in _AGAINST_LATE_TIME.items() if code in codes), "")
    if obstacle:
        return False, f"Late time is not used, because {obstacle}."
    return True, f"Late time is better here, because {need}."


def _run_with(method: str, sources: NamedSources, given: Mapping[str, Any], late: bool) -> Result:
    return run(method, sources, **{**given, "late_time": late})


def _ports(campaign: Campaign, given: Mapping[str, Any]) -> list[int]:
    from .conclude import pick_ports

    return pick_ports(campaign, given.get("ports"), None)


def _count_values(result: Result) -> int:
    return sum(int(np.isfinite(values).sum()) for values in result.values.values())


def find(text: str) -> Function:
    """The function of this name."""
    if text in CATALOGUE:
        return CATALOGUE[text].function
    if text == AUTO:
        return auto
    place, _, name = text.rpartition(":")
    if not (place and name):
        raise VrcError(
            f"{text!r} is not a method. {suggest(text, [AUTO, *CATALOGUE])} Name your own as "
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


def is_users(method: str) -> bool:
    """Whether `find` would import something for this name."""
    return ":" in method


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


def _joined(sources: NamedSources) -> Campaign:
    parts = {path.resolve().stem: campaign for path, campaign in sources}
    if len(parts) < len(sources):
        raise VrcError("Each source is one load and gives it its name, so the names must differ.")
    return join_loads(parts)


def _efficiency(given: Any, entry: CatalogueEntry | None, ports: Sequence[int]) -> Any:
    """An efficiency from the command line: a number, a table, or the fit of earlier results."""
    from vrc.files.results import read_result

    from .efficiency.reference import fit_reference

    several = given if isinstance(given, list) else [given]
    if not all(isinstance(each, str | Path | int | float) for each in several):
        return given
    texts = [str(each) for each in several]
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
