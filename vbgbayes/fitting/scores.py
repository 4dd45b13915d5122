"""What `Fit.loo` and `Fit.check` return. The package ``checks`` computes them."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field

import numpy as np
import pandas as pd

from vbgbayes.messages import Message

YEAR_UNITS = ("year", "future")


@dataclass(frozen=True)
class Loo:
    """The expected log predictive density of a fit, leaving out one ``unit`` at a time.

    ``pointwise`` has a row for each distinct point: its data, its ``count``, and ``elpd``,
    ``p_loo``, ``pareto_k`` and ``refitted`` for one such point. For cells, ``elpd_means`` is the
    part of ``elpd`` that is due to the cell's mean.
    """

    unit: str
    pointwise: pd.DataFrame
    good_k: float
    refit_warnings: list[str] = field(default_factory=list)

    @property
    def n_points(self) -> float:
        return float(self.pointwise["count"].sum())

    @property
    def elpd(self) -> float:
        return total_with_error(self.pointwise["elpd"], self.pointwise["count"])[0]

    @property
    def se(self) -> float:
        return total_with_error(self.pointwise["elpd"], self.pointwise["count"])[1]

    @property
    def p_loo(self) -> float:
        """The effective number of parameters."""
        return float(self.pointwise["p_loo"] @ self.pointwise["count"])

    @property
    def max_pareto_k(self) -> float:
        return float(self.pointwise["pareto_k"].max())

    @property
    def high_k(self) -> int:
        """How many points have an unreliable estimate and were not refitted."""
        table = self.pointwise
        unreliable = ~(table["pareto_k"] <= self.good_k) & ~table["refitted"]
        return int(np.ceil(table["count"][unreliable].sum()))

    @property
    def warnings(self) -> list[str]:
        if not self.high_k:
            return self.refit_warnings
        text = (
            Message("high_pareto_k")
            + f"Pareto k is above {self.good_k:.2f} for {self.high_k} of {self.n_points:,.0f} "
            f"points (unit: {self.unit}), so their LOO values are unreliable. Such a point often "
            "has a parameter to itself. refit=True (--refit) computes them exactly."
        )
        return [text, *self.refit_warnings]

    def __repr__(self) -> str:
        refitted = int(self.pointwise["refitted"].sum())
        # Cells and years differ so much in size that their SE measures nothing else.
        error = "" if self.unit in ("cell", *YEAR_UNITS) else f" (SE {self.se:.1f})"
        lines = [
            f"{describe_unit(self.unit)} ({self.n_points:,.0f} in all)",
            f"elpd {self.elpd:.1f}{error}, effective parameters {self.p_loo:.1f}",
            f"Pareto k: largest {self.max_pareto_k:.2f}; {self.high_k} above {self.good_k:.2f}"
            + (f", and {refitted} refitted exactly" if refitted else ""),
        ]
        return "\n".join([*lines, *(f"Warning: {text}" for text in self.warnings)])


def describe_unit(unit: str) -> str:
    """Return a heading that says what is predicted from what."""
    if unit == "future":
        return "Predicting each survey from those before it"
    return f"LOO, leaving out one {unit} at a time"


def total_with_error(values: pd.Series, counts: pd.Series) -> tuple[float, float]:
    """Return the sum over all points and its standard error, as if rows were expanded."""
    each, repeats = np.asarray(values, float), np.asarray(counts, float)
    total = each @ repeats
    return float(total), float(np.sqrt((each - total / repeats.sum()) ** 2 @ repeats))


@dataclass(frozen=True)
class Check:
    name: str
    passed: bool
    message: str


@dataclass(frozen=True)
class Checks:
    """The checks of one fit. Index it by a check's name; it iterates over them in order."""

    results: tuple[Check, ...]

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.results)

    def __iter__(self) -> Iterator[Check]:
        return iter(self.results)

    def __getitem__(self, name: str) -> Check:
        return {check.name: check for check in self.results}[name]

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(map(asdict, self.results)).set_index("name")

    def __repr__(self) -> str:
        return "\n".join(f"{'ok  ' if each.passed else 'FLAG'} {each.message}" for each in self)
