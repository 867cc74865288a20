"""The estimators of a study: vrc's own by name, and users' functions."""

import functools
import importlib
import inspect
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

from vrc.core.errors import VrcError, naming, suggest
from vrc.estimators.options import Analysis, Options

from .setups import METHODS, SETUPS

Function = Callable[..., Any]


@dataclass(frozen=True, init=False)
class Estimator:
    """An estimator with its options, for a study.

    Args:
        method: A method's name, a function of a campaign, or "module:function".
        label: Its name in tables and plots. Default: the method's name and the options.
        setup: For your own function, the method whose campaigns and inputs it takes.
        options: Keywords for the function. They replace the inputs that the set-up gives.

    Examples:
        >>> vrc.studies.Estimator("two-antenna", late_time=True).label
        'two-antenna late_time'
    """

    function: Function
    label: str
    setup: str | None
    options: Mapping[str, Any] = field(hash=False)

    def __init__(
        self,
        method: str | Function,
        /,
        *,
        label: str | None = None,
        setup: str | None = None,
        **options: Any,
    ) -> None:
        function = _find(method) if isinstance(method, str) else method
        if not callable(function):
            raise VrcError(f"{method!r:.60} is no estimator. Give a method's name or a function.")
        ours = next((name for name, known in METHODS.items() if known is function), None)
        name = method if isinstance(method, str) else ours or _name(function)
        if setup is not None and setup not in SETUPS:
            raise VrcError(f"{name}: there is no set-up {setup!r}. {suggest(setup, SETUPS)}")
        shown = [key if value is True else f"{key}={value!s:.20}" for key, value in options.items()]
        label = label or " ".join([name, *shown])
        vars(self).update(function=function, label=label, setup=setup or ours, options=options)
        for key in options:
            if not accepts(self, key):
                raise VrcError(f"{name} has no option {key!r}. {suggest(key, _keywords(self))}")
        if ours:
            with naming(name):
                shared: Any = {k: v for k, v in options.items() if k in Options.__annotations__}
                Analysis.of(shared)


One: TypeAlias = str | Function | Estimator
Several: TypeAlias = One | Sequence[One] | Mapping[str, One]


def is_ours(estimator: Estimator) -> bool:
    """Whether it is one of vrc's methods."""
    return any(estimator.function is known for known in METHODS.values())


def accepts(estimator: Estimator, keyword: str) -> bool:
    """Whether the function takes this keyword."""
    return bool({keyword, "any"} & set(_keywords(estimator)))


def having(estimator: Estimator, **options: Any) -> Estimator:
    """The same under the same label, with more options."""
    merged = {**estimator.options, **options}
    return Estimator(estimator.function, label=estimator.label, setup=estimator.setup, **merged)


def gather(given: Several) -> list[Estimator]:
    """One estimator, a list of them, or a mapping from labels to them."""
    if isinstance(given, Mapping):
        each = zip(given, map(one, given.values()), strict=True)
        found = [Estimator(e.function, label=str(k), setup=e.setup, **e.options) for k, e in each]
    else:
        found = [one(each) for each in (given if isinstance(given, list | tuple) else [given])]
    labels = [estimator.label for estimator in found]
    if not labels:
        raise VrcError("A study needs at least one estimator.")
    for label in labels:
        if labels.count(label) > 1:
            raise VrcError(f"Two estimators are called {label!r}. Give each its own label.")
    return found


def one(given: Any) -> Estimator:
    return given if isinstance(given, Estimator) else Estimator(given)


def bare(function: Function) -> Function:
    """The function inside any `functools.partial`."""
    return bare(function.func) if isinstance(function, functools.partial) else function


def _keywords(estimator: Estimator) -> list[str]:
    try:
        parameters = inspect.signature(estimator.function).parameters.values()
    except (TypeError, ValueError):
        return ["any"]
    if is_ours(estimator):
        own = [p.name for p in parameters if p.kind is p.KEYWORD_ONLY]
        shared = any(p.kind is p.VAR_KEYWORD for p in parameters)
        return [*own, *Options.__annotations__] if shared else own
    return ["any" if p.kind is p.VAR_KEYWORD else p.name for p in parameters][1:]


def _name(function: Function) -> str:
    return str(getattr(bare(function), "__name__", type(function).__name__))


def _find(text: str) -> Any:
    if text in METHODS:
        return METHODS[text]
    place, _, name = text.rpartition(":")
    if not (place and name):
        raise VrcError(
            f"{text!r} is not a method. {suggest(text, METHODS)} Name your own as module:function."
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
        return functools.reduce(getattr, name.split("."), module)
    except AttributeError:
        names = [k for k, v in vars(module).items() if callable(v) and not k.startswith("_")]
        where = getattr(module, "__file__", place)
        raise VrcError(f"{where} has no function {name!r}. {suggest(name, names)}") from None
