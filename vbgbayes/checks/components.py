"""The number of components in a length-frequency mixture, compared by LOO."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.checks.comparison import compare
from vbgbayes.errors import FitWarning, InputError
from vbgbayes.models.mixtures import MixtureFit, fit_mixture
from vbgbayes.surveys.frequencies.aged import with_aged
from vbgbayes.surveys.frequencies.read import as_lengths

# A smaller loss of elpd than this is no evidence, whatever its standard error.
_NEGLIGIBLE = 4.0


@dataclass(frozen=True, repr=False)
class ComponentComparison:
    """The ``fits`` of several numbers of components, each with its warnings in its diagnostics.

    ``table`` is what `compare` returns, indexed by ``components``, best first, with ``converged``.
    """

    table: pd.DataFrame
    fits: dict[int, MixtureFit]

    @property
    def best(self) -> MixtureFit:
        """The converged fit that predicts best; the best of all if none converged."""
        converged = self.table.index[self.table["converged"]]
        return self.fits[(converged if len(converged) else self.table.index)[0]]

    @property
    def plausible(self) -> list[int]:
        """The numbers of components within two standard errors, or 4 elpd, of the best."""
        close = self.table["elpd_diff"] < np.fmax(2 * self.table["dse"], _NEGLIGIBLE)
        return sorted(map(int, self.table.index[close]))

    def verdict(self) -> str:
        """Say what the comparison shows."""
        text = f"{self.table.index[0]} components predict best"
        others = [count for count in self.plausible if count != self.table.index[0]]
        text += f", but not clearly better than {', '.join(map(str, others))}." if others else "."
        if self.plausible == [max(self.fits)]:
            text += " That is the most that were tried: try more."
        if failed := sorted(self.table.index[~self.table["converged"]]):
            text += f" Not converged, so not to be relied on: {', '.join(map(str, failed))}."
        return text + " Ages that overlap fully cannot be counted, so the stock may hold more."

    def __repr__(self) -> str:
        return f"{self.table!r}\n{self.verdict()}"


def compare_components(
    data: Any, components: Iterable[int], *, unit: str | None = None, **options: Any
) -> ComponentComparison:
    """Fit a mixture for each number of components, and rank them by PSIS-LOO.

    Parameters
    ----------
    data, **options
        As for `fit_mixture`.
    components
        The numbers to try, such as ``range(3, 7)``.
    unit
        What LOO leaves out: ``fish`` or ``class``.

    Examples
    --------
    >>> comparison = compare_components(lengths, range(3, 7), seed=1)  # doctest: +SKIP
    >>> comparison.best.plot()  # doctest: +SKIP
    """
    counts = sorted(set(components)) if np.iterable(components) else []
    if len(counts) < 2:
        raise InputError("Give at least two numbers of components to compare, as in 3-6.")
    if options.get("method") == "mle":
        raise InputError("LOO needs posteriors. Drop the method, or give one number of components.")
    lengths, aged = as_lengths(data), options.pop("aged", None)
    lengths = lengths if aged is None else with_aged(lengths, aged)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)  # Each fit keeps its own.
        # The largest first: it is the one that the classes may not carry.
        fits = {int(n): fit_mixture(lengths, components=n, **options) for n in counts[::-1]}
    table = compare({str(count): fit for count, fit in fits.items()}, unit)
    table.index = pd.Index(table.index.astype(int), name="components")
    table["converged"] = [fits[count].converged for count in table.index]
    return ComponentComparison(table, dict(sorted(fits.items())))
