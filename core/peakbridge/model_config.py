"""What all pydantic models share. It is read when a model's class is defined."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pydantic import ConfigDict

SHARED_CONFIG: "ConfigDict" = {"frozen": True, "use_attribute_docstrings": True}


def define_models_sparingly() -> None:
    """For a short process that shows no schema; to be called before any model is imported.

    Fields get no descriptions, for which pydantic parses the source of every class, and a model's
    validator is built only when it is used. Values are checked and written as ever.
    """
    SHARED_CONFIG.update({"use_attribute_docstrings": False, "defer_build": True})
