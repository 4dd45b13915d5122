"""Forecasts of the last four surveys of real stocks, against the mean of the last three.

python benchmarks/forecast_skill.py [mass] [length] [length-recent] [--stocks NAME ...]
                                    [--earlier N] [--keep DIR] [--short]

`length` is the default cohort model and `length-recent` has recent_weight=0.5. --earlier leaves out
the last N surveys first. With --keep, forecasts are saved there and those already there are used.
The forecasts are those of `hindcast`; the fish, cells and error are those of hindcast_cases.py.
"""

import argparse
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import SHARED, shared_tool

import vbgbayes as vbg

MODELS = {
    "mass": vbg.fit_weight_at_age,
    "length": vbg.fit_cohorts,
    "length-recent": partial(vbg.fit_cohorts, recent_weight=0.5),
}
COLUMNS = {"length": "length_cm", "mass": "mass_g"}


def forecasts(model, fish, column, short):
    """Return the test's cells with their forecasts."""
    used = fish[list(dict.fromkeys(["year", "age", "count", "length_cm", column]))]
    # The whole fit only carries the data and options. The refits have the default settings.
    fit = MODELS[model](used, seed=1, chains=1, warmup=30, draws=10)
    usual = {"chains": 4, "warmup": None, "draws": None}
    usual |= {"chains": 1, "draws": 400} if short else {}
    result = vbg.hindcast(fit, cases.SURVEYS, ahead=1, min_fish=1, workers=1, **usual)
    ours = result.table.query("next_survey")
    ours = ours[["year", "age", "forecast", "forecast_q5", "forecast_q95"]].assign(
        converged=ours["last_survey"].map(result.refits["converged"])
    )
    wanted = pd.concat(cases.targets(fish, year, column) for year, _ in cases.cases(fish))
    table = wanted.reset_index().merge(ours, how="left")
    assert table["forecast"].notna().all(), "A cell of the test has no forecast."
    return table


def scores(table):
    covered = table["seen"].between(table["forecast_q5"], table["forecast_q95"])
    return {
        "cells": len(table),
        "ratio": cases.error(table, "forecast") / cases.error(table, "last3"),
        "last5": cases.error(table, "last5") / cases.error(table, "last3"),
        "coverage": covered.mean(),
        "unconverged": table["year"][~table["converged"]].nunique(),
    }


if __name__ == "__main__":
    cases = shared_tool("hindcast_cases")
    reference = pd.read_csv(SHARED / "assessment" / "forecast_errors.csv")
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("models", nargs="*", default=list(MODELS))
    parser.add_argument("--stocks", nargs="+", default=reference["stock"].unique())
    parser.add_argument("--earlier", type=int, default=0)
    parser.add_argument("--keep", type=Path)
    parser.add_argument("--short", action="store_true", help="one chain of 400 draws a refit")
    args = parser.parse_args()
    warnings.simplefilter("ignore")  # The table counts the refits that did not converge.
    for model in args.models:
        what, rows = model.partition("-")[0], {}
        for name in reference.query("what == @what and stock in @args.stocks")["stock"]:
            fish = cases.read_stock(SHARED / "stocks" / f"{name}.csv.gz")
            years = np.unique(fish["year"])[: -args.earlier or None]
            if len(years) < cases.SURVEYS + 3:
                print(model, name, "has too few surveys")
                continue
            kept = args.keep and args.keep / f"{name}_{model}_{args.earlier}.csv"
            if kept and kept.exists():
                table = pd.read_csv(kept)
            else:
                table = forecasts(model, fish[fish["year"].isin(years)], COLUMNS[what], args.short)
                if kept:
                    table.to_csv(kept, index=False)
            rows[name] = row = scores(table)
            print(model, name, *(f"{key}={value:.3g}" for key, value in row.items()), flush=True)
        stocks = pd.DataFrame(rows).T
        means = np.exp(np.log(stocks[["ratio", "last5"]]).mean())
        print(
            f"{model}: {means['ratio']:.3f} of the error of the last three surveys' mean (last "
            f"five: {means['last5']:.3f}), below 1 on {(stocks['ratio'] < 1).sum()} of "
            f"{len(stocks)} stocks; 90% intervals cover "
            f"{np.average(stocks['coverage'], weights=stocks['cells']):.1%} of "
            f"{stocks['cells'].sum():.0f} cells; {stocks['unconverged'].sum():.0f} refits did not "
            "converge"
        )
