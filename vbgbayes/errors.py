"""The errors and warnings that the package raises on purpose."""


class InputError(ValueError):
    """Data or options that cannot be used. The message names the cause and the cure."""


class EngineError(RuntimeError):
    """Stan could not compile or run a program."""


class DataWarning(UserWarning):
    """The data were used, but deserve a look."""


class FitWarning(UserWarning):
    """A fit finished, but its results need care."""
