"""Time and peak memory at ten times the fish and ten times the years, and for 100 stocks."""

import sys
import tempfile
from pathlib import Path

from common import in_new_process, timed

import vbgbayes as vbg


def one_fit(n, years):
    design = {"years": (1700, 1699 + years), "ages": (1, 10), "mean_noise": 4, "sd_noise": 0.08}
    survey = vbg.simulate_survey(n=n, seed=1, **design).survey
    fit, seconds = timed(vbg.fit_cohorts, survey, seed=1)
    steps = int(fit.groups["sample_stats"]["n_steps"].sum())
    print(
        f"{survey.n_fish:,} fish, {years} years: fit {fit.run.seconds:.1f} s, with pooling into "
        f"cells {seconds:.1f} s; {steps:,} gradients after warm-up. {fit.diagnostics!r}",
        file=sys.stderr,
    )


def write_stocks(path):
    import pandas as pd

    stocks = [
        vbg.simulate_survey(k=0.15 + 0.004 * i, mean_noise=4, seed=i).survey.rows.assign(stock=i)
        for i in range(100)
    ]
    pd.concat(stocks)[["stock", "year", "age", "length"]].to_csv(path, index=False)


if __name__ == "__main__":
    if len(sys.argv) == 3:
        sys.exit(one_fit(*map(int, sys.argv[1:])))
    for n, years in ((250, 30), (2500, 30), (250, 10), (250, 100), (250, 300)):
        print(f"  peak memory {in_new_process(__file__, str(n), str(years))[1]:.0f} MB", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        write_stocks(path := Path(folder) / "stocks.csv")
        fits, seconds = timed(vbg.fit_many, path, "stock", out=folder, seed=1, report=False)
        print(f"100 stocks of 20 years and 8 ages, without reports: {seconds:.0f} s. {fits!r}")
