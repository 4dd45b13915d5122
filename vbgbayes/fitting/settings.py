"""The settings that every ``fit_*`` function takes."""

import os
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any

from vbgbayes.arguments import require_choice, require_whole
from vbgbayes.engines import ENGINES
from vbgbayes.engines.source import whole_source
from vbgbayes.errors import InputError

METHODS = ("sample", "mle")
_LARGEST_SEED = 2**32 - 1
_RANGES = {
    "seed": (0, _LARGEST_SEED),
    "chains": (1, 64),
    "draws": (10, 100_000),
    "warmup": (10, 100_000),
    "max_depth": (1, 20),
    "cores": (1, 1024),
}


@dataclass(frozen=True)
class Settings:
    """How to fit.

    Parameters
    ----------
    seed
        Drawn at random, and recorded, unless given.
    engine
        ``auto``, ``cmdstan`` or ``embedded``.
    method
        ``sample`` for the posterior, ``mle`` for maximum likelihood.
    chains, draws, warmup, adapt_delta, max_depth
        As in Stan, per chain. Each model chooses those left as None.
    cores
        How many chains the embedded engine runs at once. It does not change the draws.
    retry
        Sample once more, with stricter settings, if the model's own did not converge.
    progress
        Show a progress bar.
    prior_only
        Ignore the data and sample the prior.
    program
        A changed copy of the model's Stan program, as a file or as text. Its whole text is kept.
    """

    seed: int = field(default_factory=lambda: secrets.randbelow(2**31))
    engine: str = "auto"
    method: str = "sample"
    chains: int = 4
    draws: int | None = None
    warmup: int | None = None
    adapt_delta: float | None = None
    max_depth: int = 10
    cores: int | None = None
    retry: bool = True
    progress: bool = False
    prior_only: bool = False
    program: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        require_choice("engine", self.engine, ENGINES)
        require_choice("method", self.method, METHODS)
        for name, (lowest, highest) in _RANGES.items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, require_whole(name, value, lowest, highest))
        delta: Any = self.adapt_delta
        if delta is not None and not (isinstance(delta, Real) and 0 < float(delta) < 1):
            raise InputError(f"adapt_delta must lie between 0 and 1, not {delta!r}.")
        if self.prior_only and self.method == "mle":
            raise InputError("Maximum likelihood uses no priors: drop prior_only or the method.")

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> "Settings":
        """Build settings from a ``fit_*`` function's spare keywords; None means the default."""
        known = [each.name for each in fields(cls)]
        for name in keywords:
            if name not in known:
                raise InputError(
                    f"Unknown option {name!r}. Options for reading belong to the read_* function; "
                    f"the settings of a fit are: {', '.join(known)}."
                )
        given: dict[str, Any] = {k: value for k, value in keywords.items() if value is not None}
        if "program" in given:
            given["program"] = whole_source(given["program"])
        return cls(**given)


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
