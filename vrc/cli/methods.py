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
from vrc.estimators.methods import EFFICIENCY_METHODS, TABLE


def check_method(method: str, sources: int, keywords: Mapping[str, Any]) -> None:
    """Refuse, before anything is read, a method that lacks an input or cannot use one."""
    if method not in EFFICIENCY_METHODS:
        raise VrcError(f"{method!r} is not a method. {suggest(method, EFFICIENCY_METHODS)}")
    entry = TABLE[method]
    if sources not in entry.sources and not entry.source_per_load:
        too_many = sources > max(entry.sources)  # as from a shell's *.s2p
        remedy = " If these are the files of one campaign, give their folder." * too_many
        raise VrcError(f"{method} needs {entry.sources_text}; not {sources}.{remedy}")
    parameters = inspect.signature(entry.function).parameters
    for name in sorted(keywords.keys() - {*parameters, *estimators.Options.__annotations__}):
        flag = "load" if name == "loads" else name.replace("_", "-")
        raise VrcError(f"{method} does not take --{flag}. Leave it out.")
    if "reference" in parameters and "reference" not in keywords:
        raise VrcError(
            f"{method} needs the reference antenna's efficiency. Give --reference as a number, "
            "a table of frequency and efficiency, or an earlier result saved as CSV."
        )


def efficiency(method: str, sources: Sequence[tuple[Path, Campaign]], **keywords: Any) -> Result:
    """Run a method. Where it switches loads, each of several sources is a load of its name."""
    check_method(method, len(sources), keywords)
    campaigns = [campaign for _, campaign in sources]
    if TABLE[method].source_per_load and len(sources) > 1:
        parts = {path.resolve().stem: campaign for path, campaign in sources}
        if len(parts) < len(sources):
            raise VrcError(
                "Each source is one load and gives it its name, so the names must differ."
            )
        campaigns = [join_loads(parts)]
    if "reference" in keywords:
        ports = keywords.get("ports") or (1, 2)
        port = ports[min(TABLE[method].reference_index or 0, len(ports) - 1)]
        keywords["reference"] = _reference(keywords["reference"], port)
    return TABLE[method].function(*campaigns, **keywords)


def _reference(texts: Sequence[str], port: int) -> str | Result:
    from vrc.files.results import read_result

    results = [read_result(Path(text)) for text in texts]
    if len(texts) == 1:
        return results[0] or texts[0]
    if None in results:
        raise VrcError("Several references are fitted, so each must be a result saved as CSV.")
    return estimators.fit_reference([result for result in results if result], port=port)
