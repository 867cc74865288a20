"""An efficiency method chosen by name, as the command line and the report run it."""

import inspect
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from vrc import estimators
from vrc.core.campaign import Campaign
from vrc.core.combine import join_loads
from vrc.core.errors import VrcError, suggest
from vrc.core.result import Result
from vrc.files.results import read_result

_SOURCES = {
    "substitution": "two sources: with the reference, then with the antenna under test",
    "identical-antennas": "two sources: the empty chamber, then with the unconnected antennas",
}
_BY_LOAD = ("contactless", "differential")


def check_method(method: str, sources: int, keywords: Mapping[str, Any]) -> None:
    """Refuse, before anything is read, a method that lacks an input or cannot use one."""
    if method not in estimators.METHODS:
        raise VrcError(f"{method!r} is not a method. {suggest(method, estimators.METHODS)}")
    if method not in ("three-antenna", *_BY_LOAD) and sources != 1 + (method in _SOURCES):
        raise VrcError(f"{method} needs {_SOURCES.get(method, 'one source')}; not {sources}.")
    parameters = inspect.signature(estimators.METHODS[method]).parameters
    for name in sorted(keywords.keys() - {*parameters, *estimators.Options.__annotations__}):
        flag = "load" if name == "loads" else name.replace("_", "-")
        raise VrcError(f"{method} has no use for --{flag}. Leave it out.")
    if "reference" in parameters and "reference" not in keywords:
        raise VrcError(
            f"{method} needs the reference antenna's efficiency. Give --reference as a number, "
            "a table of frequency and efficiency, or an earlier result saved as CSV."
        )


def efficiency(method: str, sources: Sequence[tuple[Path, Campaign]], **keywords: Any) -> Result:
    """Run a method. Where it switches loads, each of several sources is a load of its name."""
    check_method(method, len(sources), keywords)
    campaigns = [campaign for _, campaign in sources]
    if method in _BY_LOAD and len(sources) > 1:
        parts = {path.resolve().stem: campaign for path, campaign in sources}
        if len(parts) < len(sources):
            raise VrcError("Each source is one load, named as the source is. Name them apart.")
        campaigns = [join_loads(parts)]
    if "reference" in keywords:
        port = (keywords.get("ports") or (1, 2))[-1 if method == "substitution" else 0]
        keywords["reference"] = _reference(keywords["reference"], port)
    return estimators.METHODS[method](*campaigns, **keywords)


def _reference(texts: Sequence[str], port: int) -> str | Result:
    results = [read_result(Path(text)) for text in texts]
    if len(texts) == 1:
        return results[0] or texts[0]
    if None in results:
        raise VrcError("Several references are fitted, so each must be a result saved as CSV.")
    return estimators.fit_reference([result for result in results if result], port=port)
