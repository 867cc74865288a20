"""The estimators of a study: vrc's own by name, and users' functions."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from vrc.core.errors import VrcError, naming, suggest
from vrc.estimators.by_name import Function, find, keywords_of, name_in_catalogue, takes
from vrc.estimators.catalogue import CATALOGUE
from vrc.estimators.options import Analysis, Options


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
        function = find(method) if isinstance(method, str) else method
        if not callable(function):
            raise VrcError(f"{method!r:.60} is no estimator. Give a method's name or a function.")
        ours = name_in_catalogue(function)
        name = method if isinstance(method, str) else ours or _name(function)
        if setup is not None and setup not in CATALOGUE:
            raise VrcError(f"{name}: there is no set-up {setup!r}. {suggest(setup, CATALOGUE)}")
        shown = [key if value is True else f"{key}={value!s:.20}" for key, value in options.items()]
        label = label or " ".join([name, *shown])
        vars(self).update(function=function, label=label, setup=setup or ours, options=options)
        for key in options:
            if not accepts(self, key):
                raise VrcError(
                    f"{name} has no option {key!r}. {suggest(key, keywords_of(function))}"
                )
        if ours:
            with naming(name):
                shared: Any = {k: v for k, v in options.items() if k in Options.__annotations__}
                Analysis.of(shared)


EstimatorLike: TypeAlias = str | Function | Estimator
EstimatorsLike: TypeAlias = EstimatorLike | Sequence[EstimatorLike] | Mapping[str, EstimatorLike]


def is_ours(estimator: Estimator) -> bool:
    """Whether it is one of vrc's methods."""
    return name_in_catalogue(estimator.function) is not None


def accepts(estimator: Estimator, keyword: str) -> bool:
    """Whether the function takes this keyword."""
    return takes(estimator.function, keyword)


def with_options(estimator: Estimator, **options: Any) -> Estimator:
    """The same under the same label, with more options."""
    merged = {**estimator.options, **options}
    return Estimator(estimator.function, label=estimator.label, setup=estimator.setup, **merged)


def as_estimators(given: EstimatorsLike) -> list[Estimator]:
    """One estimator, a list of them, or a mapping from labels to them."""
    if isinstance(given, Mapping):
        each = zip(given, map(as_estimator, given.values()), strict=True)
        found = [Estimator(e.function, label=str(k), setup=e.setup, **e.options) for k, e in each]
    else:
        found = [
            as_estimator(each) for each in (given if isinstance(given, list | tuple) else [given])
        ]
    labels = [estimator.label for estimator in found]
    if not labels:
        raise VrcError("A study needs at least one estimator.")
    for label in labels:
        if labels.count(label) > 1:
            raise VrcError(f"Two estimators are called {label!r}. Give each its own label.")
    return found


def as_estimator(given: Any) -> Estimator:
    """An `Estimator` from a name or a function."""
    return given if isinstance(given, Estimator) else Estimator(given)


def without_partial(function: Function) -> Function:
    """The function inside any `functools.partial`."""
    return without_partial(function.func) if isinstance(function, functools.partial) else function


def _name(function: Function) -> str:
    return str(getattr(without_partial(function), "__name__", type(function).__name__))
