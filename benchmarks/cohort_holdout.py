"""Hold out a fifth of the cells in turn: how often do 90% intervals cover their means?"""

import sys

import numpy as np
from common import real_survey

import vbgbayes as vbg


def held_out_coverage(survey, seed=1):
    whole = vbg.fit_cohorts(survey, seed=seed)
    cells, random = whole.inputs.tables["cells"], np.random.default_rng(seed)
    fold = random.permutation(len(cells)) % 5
    covered, ks, converged = np.zeros(len(cells), bool), [], 0
    for held in range(5):
        fit, hidden = whole.refit({"cells": cells[fold != held]}), cells[fold == held]
        lengths, (row, column) = fit.length_draws(), fit.design.grid.places(hidden)
        centre, sd = (lengths[name].values[:, :, row, column] for name in ("survey_mean", "sd"))
        means = random.normal(centre, sd / np.sqrt(hidden["n"].to_numpy()))
        low, high = np.quantile(means, [0.05, 0.95], axis=(0, 1))
        covered[fold == held] = hidden["mean"].between(low, high)
        ks.append(float(fit.draws["k"].mean()))
        converged += fit.converged
    return (
        f"{covered.mean():.1%} of {len(cells)} cells covered "
        f"({covered[cells['n'] >= 10].mean():.1%} of those with 10 fish or more); "
        f"k {min(ks):.3f} to {max(ks):.3f}; {converged} of 5 fits converged"
    )


if __name__ == "__main__":
    for name in sys.argv[1:] or ("plaice", "pollock", "lingcod"):
        print(f"{name}: {held_out_coverage(real_survey(name))}", flush=True)
