"""Whether a run converged, in numbers and in plain words."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.messages import Message

LARGEST_R_HAT = 1.01
SMALLEST_ESS = 400
_SMALLEST_BFMI = 0.2


@dataclass(frozen=True)
class Diagnostics:
    """The verdict on a run. Each warning says what is wrong and what to do about it."""

    converged: bool
    max_r_hat: float | None = None
    min_ess_bulk: float | None = None
    divergences: int | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def mixed(self) -> bool:
        """Whether R-hat and bulk ESS pass, whatever the divergences."""
        r_hat, ess = self.max_r_hat or np.inf, self.min_ess_bulk or 0
        return r_hat <= LARGEST_R_HAT and ess >= SMALLEST_ESS

    @property
    def measures(self) -> str:
        """Return the three numbers that decide convergence, as a phrase."""
        return (
            f"largest R-hat {self.max_r_hat or np.nan:.3f}, "
            f"smallest bulk ESS {self.min_ess_bulk or 0:.0f}, divergences {self.divergences}"
        )

    @property
    def verdict(self) -> str:
        """Return one sentence on whether the results can be used."""
        if self.divergences is None:
            if self.converged:
                return "Converged: the optimizer reached a maximum of the likelihood."
            return "Not converged: the optimizer stopped short of a maximum."
        if self.converged:
            return f"Converged: {self.measures}."
        return f"Not converged: {self.measures}. Do not rely on these results."

    def __repr__(self) -> str:
        return "\n".join([self.verdict, *(f"Warning: {text}" for text in self.warnings)])


def diagnose_sample(summary: pd.DataFrame, stats: xr.Dataset, max_depth: int) -> Diagnostics:
    """Judge a run by R-hat, bulk ESS and divergences, and warn of its lesser faults too."""
    divergences, total = int(stats["diverging"].sum()), stats["diverging"].size
    judged = summary.dropna(subset=["r_hat", "ess_bulk"])
    if judged.empty:
        stuck = "No parameter moved. Free at least one parameter, or widen the priors."
        return Diagnostics(False, None, None, divergences, [Message("stuck", stuck)])
    r_hat, ess = float(judged["r_hat"].max()), float(judged["ess_bulk"].min())
    warnings = []
    if r_hat > LARGEST_R_HAT:
        warnings.append(
            Message("high_r_hat")
            + f"The chains disagree about {judged['r_hat'].idxmax()} (R-hat {r_hat:.3f}; the limit "
            f"is {LARGEST_R_HAT}). Raise warmup and draws. If that fails, the data may allow two "
            "answers: simplify the model or give a firmer prior."
        )
    if ess < SMALLEST_ESS:
        warnings.append(
            Message("low_ess")
            + f"The draws of {judged['ess_bulk'].idxmin()} are worth only {ess:.0f} independent "
            f"ones, and {SMALLEST_ESS} are needed for stable intervals. Raise draws."
        )
    if divergences:
        warnings.append(
            Message("divergences")
            + f"{divergences} of {total} transitions diverged, so part of the posterior may be "
            "missing. Raise adapt_delta toward 0.999, simplify the model or give firmer priors."
        )
    converged = not warnings
    if (saturated := int((stats["tree_depth"] >= max_depth).sum())) > 0:
        warnings.append(
            Message("tree_depth")
            + f"{saturated} of {total} transitions reached the largest tree depth, {max_depth}. "
            "That slows sampling but does not bias it. Raise max_depth if the ESS is low."
        )
    energy = stats["energy"].values
    with np.errstate(invalid="ignore", divide="ignore"):
        bfmi = (np.mean(np.diff(energy) ** 2, axis=1) / energy.var(axis=1)).min()
    if bfmi < _SMALLEST_BFMI:
        warnings.append(
            Message("low_bfmi")
            + f"The sampler explores the tails slowly (E-BFMI {bfmi:.2f}). Raise draws, or give "
            "the spreads firmer priors."
        )
    return Diagnostics(converged, r_hat, ess, divergences, warnings)


def diagnose_optimum(summary: pd.DataFrame, converged: bool) -> Diagnostics:
    """Judge a maximum-likelihood run, and name the parameters that the data leave open."""
    warnings = []
    if not converged:
        warnings.append(
            Message("no_maximum")
            + "The likelihood was still rising when the optimizer stopped, and may have no "
            "maximum. Simplify the model, or sample the posterior instead."
        )
    if open_ := list(summary.index[summary["se"].isna() & summary["estimate"].notna()]):
        named = ", ".join(open_[:6]) + (f" and {len(open_) - 6} more" if len(open_) > 6 else "")
        warnings.append(
            Message("no_standard_error")
            + f"No standard error for {named}: the maximum lies on a boundary, such as a variance "
            "of zero, or the data do not determine the value. Sample the posterior for intervals."
        )
    return Diagnostics(converged, warnings=warnings)
