"""The errors and warnings that the package raises on purpose."""

import os
import sys
import warnings
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from vbgbayes.messages import as_message, keywords_for

# Callers that pass a fit's recorded warnings on themselves turn this off. Unlike a warnings
# filter, it touches no other thread.
RAISE_WARNINGS = ContextVar("RAISE_WARNINGS", default=True)


class _Said(Exception):
    """An error or warning whose text may be a `Message`."""

    @property
    def kind(self) -> str:
        """The kind of the message, or ``other``."""
        return getattr(self.args[0] if self.args else None, "kind", "other")


class InputError(_Said, ValueError):
    """Data or options that cannot be used. The message names the cause and the cure."""

    def __init__(self, text: str = "") -> None:
        super().__init__(text)
        # The text keeps its flags, which programs match. A traceback shows the note, a command not.
        if keywords := keywords_for(text):
            self.add_note(f"As keywords: {keywords}")


class EngineError(RuntimeError):
    """Stan could not compile or run a program."""


class DataWarning(_Said, UserWarning):
    """The data were used, but deserve a look."""


class FitWarning(_Said, UserWarning):
    """A fit finished, but its results need care."""


def warn(category: type[Warning], *texts: str) -> None:
    """Raise warnings at the line from which the user called the package."""
    package, level, frame = str(Path(__file__).parent) + os.sep, 1, sys._getframe()
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    for text in texts if RAISE_WARNINGS.get() else ():
        warnings.warn(text, category, stacklevel=level)


def _format_warning(message: Any, category: type[Warning], *place: Any, **more: Any) -> str:
    if issubclass(category, DataWarning | FitWarning):
        message = as_message(message.args[0] if isinstance(message, _Said) else message)
        message = message.for_python()
        # A notebook would name a temporary file as the place, and R none.
        if {"ipykernel", "rpycall"} & set(sys.modules):
            return f"{category.__name__}: {message}\n"
    return _usual_format(message, category, *place, **more)


_usual_format, warnings.formatwarning = warnings.formatwarning, _format_warning
