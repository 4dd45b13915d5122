"""Forecast each of the last eight surveys from those before, against the mean of the last three."""

import sys

import numpy as np
import pandas as pd
from common import real_survey

import vbgbayes as vbg


def forecast_skill(survey):
    cells = survey.cells()
    years, rows, converged = sorted(cells["year"].unique()), [], 0
    for place in range(len(years) - 8, len(years)):
        year, before = years[place], years[place - 1]
        fit = vbg.fit_cohorts(survey, years=(years[0], before), seed=1)
        converged += fit.converged
        forecast = fit.forecast(int(year - before)).query("year == @year").set_index("age")
        seen = cells[(cells["year"] == year) & (cells["n_fish"] >= 10)].set_index("age")
        recent = cells[cells["year"].isin(years[place - 3 : place])]
        large = recent[recent["n_fish"] >= 10]
        errors = {
            "model": forecast["mean"],
            "usual": recent.groupby("age")["mean"].mean(),
            "usual, large cells": large.groupby("age")["mean"].mean(),
        }
        rows.append(pd.DataFrame(errors).sub(seen["mean"], axis=0))
    errors = pd.concat(rows)

    def ratio(baseline):
        both = errors[["model", baseline]].dropna()
        model, usual = np.sqrt((both**2).mean())
        return f"{model:.2f} against {usual:.2f}, ratio {model / usual:.3f} on {len(both)} cells"

    return (
        f"RMSE {ratio('usual')}; with only cells of 10 fish in the baseline, "
        f"{ratio('usual, large cells')}; {converged} of 8 fits converged"
    )


if __name__ == "__main__":
    for name in sys.argv[1:] or ("plaice", "pollock", "lingcod"):
        print(f"{name}: {forecast_skill(real_survey(name))}", flush=True)
