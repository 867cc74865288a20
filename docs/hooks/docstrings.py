"""Give mkdocstrings the docstrings that `help()` shows.

mkdocstrings reads the source. But the options that the estimators share are added to their
docstrings when vrc is imported.
"""

import inspect
import pkgutil
from typing import Any

import griffe


class RuntimeDocstrings(griffe.Extension):
    """Replace the docstring of each top-level function and class by that of the imported object."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        top_level = obj.parent is not None and obj.parent.is_module
        if top_level and obj.docstring and ">>>" in obj.docstring.value and not obj.is_module:
            obj.docstring.value = inspect.getdoc(pkgutil.resolve_name(obj.path)) or ""

    def on_attribute_instance(self, *, attr: griffe.Attribute, **_: Any) -> None:
        """Show `Annotated[float, ...]` as `float`. The rest is of no use to a reader."""
        annotation = attr.annotation
        if isinstance(annotation, griffe.ExprSubscript) and str(annotation.left) == "Annotated":
            attr.annotation = annotation.slice.elements[0]
