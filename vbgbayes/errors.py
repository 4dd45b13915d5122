"""The errors and warnings that the package raises on purpose."""

import sys
import warnings
from typing import Any

from vbgbayes.messages import as_message


class _Said(Exception):
    """An error or warning whose text may be a `Message`."""

    @property
    def kind(self) -> str:
        """The kind of the message, or ``other``."""
        return getattr(self.args[0] if self.args else None, "kind", "other")


class InputError(_Said, ValueError):
    """Data or options that cannot be used. The message names the cause and the cure."""


class EngineError(RuntimeError):
    """Stan could not compile or run a program."""


class DataWarning(_Said, UserWarning):
    """The data were used, but deserve a look."""


class FitWarning(_Said, UserWarning):
    """A fit finished, but its results need care."""


def _shorten_our_warnings() -> None:
    usual = warnings.formatwarning

    def format_warning(message: Any, category: type[Warning], *place: Any, **more: Any) -> str:
        if issubclass(category, DataWarning | FitWarning):
            text = as_message(message.args[0] if isinstance(message, _Said) else message)
            return f"{category.__name__}: {text.for_python()}\n"
        return usual(message, category, *place, **more)

    warnings.formatwarning = format_warning


# A notebook shows a warning under its cell, and would name a temporary file as its place.
if "ipykernel" in sys.modules:
    _shorten_our_warnings()
