"""What an assessment keeps of its settings file."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from vbgbayes.fitting.options import Options, derived


@dataclass(frozen=True, kw_only=True)
class AssessmentOptions(Options):
    """What `Design` is made from, and the rough scales of fishing, recruits and catchability."""

    population: dict[str, Any] = derived({})
    rough: dict[str, float] = derived({})

    @classmethod
    def from_saved(cls, saved: Mapping[str, Any]) -> Self:
        """Format 1 called the population ``design``."""
        return super().from_saved({"population": saved.get("design"), **saved})
