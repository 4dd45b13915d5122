"""Curves with formulas: against TMB and a program in brms's style, scaling, coverage, LOO, hauls.

python benchmarks/formulas.py tmb brms scaling coverage loo hauls

Times are CPU seconds. `tmb` needs Rscript with TMB on the path.
"""

import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import stanli
from common import SHARED

import vbgbayes as vbg
from vbgbayes.checks.loo import exact_elpd
from vbgbayes.fitting.convergence import convergence_measures
from vbgbayes.surveys.design import adjusted

# Each file's grouping, errors and fixed terms.
FILES = {
    "warm_perch.csv.gz": ("area:cohort", "lognormal", "area"),
    "round_goby.csv": ("fish", "normal", "1"),
    "channel_catfish.csv": ("lake", "lognormal", "1"),
}
LAKES = "linf + k ~ temp + (1|lake)"


def cpu(function, *arguments, **keywords):
    began = time.process_time()
    return function(*arguments, **keywords), time.process_time() - began


def fit_file(path, grouping, error, terms):
    formula = [f"linf + k ~ {terms} + (1|{grouping})", f"t0 ~ {terms}"]
    return cpu(vbg.fit_curve, path, formula=formula, error=error, seed=1)


def lakes(count, fish, seed, sds=(0.1, 0.15), ages=10):
    """Return fish in lakes, and the true effects. Nothing here comes from the priors."""
    random = np.random.default_rng(seed)
    own = random.multivariate_normal([0, 0], np.outer(sds, sds) * [[1, -0.7], [-0.7, 1]], count)
    temp = random.normal(0, 2, count)
    temp -= temp.mean()
    lake, age = np.arange(count).repeat(fish), random.integers(1, ages + 1, count * fish)
    logs = np.log([500, 0.3]) + np.outer(temp, [-0.03, 0.08]) + own
    linf, k = np.exp(logs[lake].T)
    length = linf * -np.expm1(-k * (age + 0.3)) * random.lognormal(0, 0.08, len(age))
    true = [np.log(500), -0.03, np.log(0.3), 0.08, -0.3, np.log(0.08), *sds, -0.7]
    table = pd.DataFrame({"lake": lake, "temp": temp[lake], "age": age, "length": length})
    return table, np.array(true), np.exp(logs[:, 0])


def tmb():
    random = np.random.default_rng(1)
    own = random.multivariate_normal([0, 0], [[0.0225, -0.021], [-0.021, 0.04]], 3000).repeat(5, 0)
    many = pd.DataFrame({"fish": np.arange(3000).repeat(5), "age": np.tile(range(1, 6), 3000)})
    rise = -np.expm1(-0.35 * np.exp(own[:, 1]) * (many["age"] + 0.2))
    many["length"] = random.normal(300 * np.exp(own[:, 0]) * rise, 5)
    script = SHARED.parent / "tools" / "tmb" / "mixed_curve.R"
    with tempfile.TemporaryDirectory() as folder:
        many.to_csv(path := Path(folder) / "3000_fish.csv", index=False)
        # The peer then reports its CPU time, which a busy machine does not change.
        (own_script := Path(folder) / script.name).write_text(
            script.read_text().replace('"elapsed"', '"user.self"')
        )
        own_script.with_suffix(".cpp").write_text(script.with_suffix(".cpp").read_text())
        cases = {SHARED / "groups" / name: case for name, case in FILES.items()}
        for file, (grouping, error, terms) in (cases | {path: ("fish", "normal", "1")}).items():
            length = pd.read_csv(file, nrows=1).columns[-1]
            words = [file, length, grouping.replace(":", ","), error, *[f"~{terms}"] * 3]
            lines = subprocess.check_output(["Rscript", own_script, *words], text=True).splitlines()
            peer = [line.split()[-2:] for line in lines if line.startswith(("linf", "k ", "t0"))]
            estimate, se = np.array(peer, float).T
            fit, seconds = fit_file(file, grouping, error, terms)
            gap = np.abs(fit.effects()["mean"][: len(se)] - estimate) / se
            print(f"{file.name}: {seconds:.1f} s, TMB {lines[-1].split()[-1]} s;", end=" ")
            print(f"terms within {gap.max():.2f} SE; {fit.diagnostics.verdict}", flush=True)


def brms():
    """One short chain, on the same engine, from a good start."""
    program = stanli.stan_to_mir(
        Path(__file__).with_name("brms_style.stan").read_text(), [], fast_math=True
    )
    for name in ("channel_catfish.csv", "warm_perch.csv.gz"):  # Perch takes minutes.
        fit, seconds = fit_file(SHARED / "groups" / name, *FILES[name])
        ours = fit.summary()["ess_bulk"].min() / seconds
        fish, (grouping, _, terms) = pd.read_csv(SHARED / "groups" / name), FILES[name]
        design = np.ones((len(fish), 1))
        if terms != "1":
            design = np.column_stack([design, pd.get_dummies(fish[terms], drop_first=True)])
        group = fish.groupby(grouping.split(":")).ngroup().to_numpy() + 1
        data = {"N": len(fish), "K": design.shape[1], "J": int(group.max()), "group": group}
        data |= {"Y": fish.iloc[:, -1].to_numpy(float), "age": fish["age"].to_numpy(float)}
        centre = fit.effects().query("term == 'Intercept'")["mean"].to_numpy()[:3]
        model = stanli.Model(mir=program, data=data | {"X": design, "centre": centre})
        start = np.zeros((1, model.n_unconstrained))
        found, seconds = cpu(
            model.sample, chains=1, warmup=300, samples=300, inits=start, seed=1, refresh=0
        )
        draws = np.dstack([found.draws(each) for each in ("b_linf", "b_k", "b_t0", "sd_1")])
        theirs = convergence_measures(np.moveaxis(draws, 2, 0))["ess_bulk"].min() / seconds
        print(f"{name}: {ours:.0f} effective draws a second, against {theirs:.1f}", flush=True)


def scaling():
    for count, fish in ((30, 50), (30, 5000), (300, 50)):
        table = lakes(count, fish, 1)[0]
        fit, seconds = cpu(vbg.fit_curve, table, formula=LAKES, error="lognormal", seed=1)
        print(f"{count} lakes of {fish} fish: {seconds:.1f} s; {fit.diagnostics.verdict}")


def coverage():
    for count, fish, replicates in ((4, 60, 60), (400, 5, 20)):
        covered, of_lakes, diverged = [], [], 0
        for seed in range(replicates):
            sds = np.random.default_rng([seed, 1]).uniform(0.03, 0.3, 2)
            table, true, linf = lakes(count, fish, seed, sds)
            short = {"seed": seed, "chains": 1, "draws": 300}
            fit = vbg.fit_curve(table, formula=LAKES, error="lognormal", **short)
            effects, groups = fit.effects(), fit.groups()
            covered.append((effects["q5"] < true) & (true < effects["q95"]))
            of_lakes.append(np.mean((groups["linf_q5"] < linf) & (linf < groups["linf_q95"])))
            diverged += fit.diagnostics.divergences > 0
        print(f"{count} lakes, {replicates} fits, {diverged} with divergences")
        print(effects.iloc[:, :2].assign(covered=np.mean(covered, axis=0)).to_string(index=False))
        print(
            f"all effects {np.mean(covered):.3f}; lakes' linf {np.mean(of_lakes):.3f}", flush=True
        )


def loo():
    fit = vbg.fit_curve(lakes(20, 30, 1)[0], formula=LAKES, error="lognormal", seed=1)
    table = fit.loo("lake").pointwise
    gap = table["elpd"] - [exact_elpd(fit, "lake", row)[0] for row in range(len(table))]
    print(f"20 lakes: LOO less refits {gap.sum():.2f} in all, at most {gap.abs().max():.2f};")
    print(f"largest Pareto k {table['pareto_k'].max():.2f}")


def hauls(splits=3, most=300):
    """Split `most` hauls of each stock in two; the halves should agree within 90% intervals.

    Both halves take the options that `adjust` finds for the whole stock.
    """
    found = []
    for path in sorted((SHARED / "stocks").iterdir()):
        if "haul" not in pd.read_csv(path, nrows=1):
            continue
        stock = vbg.read_survey(path)
        haul, adjust = stock.rows["haul"], adjusted(stock, False, hauls=True).options
        for seed in range(splits):
            order = np.random.default_rng(seed).permutation(haul.unique())[:most]
            halves = [stock.without(~haul.isin(order[side::2]).to_numpy(), "") for side in (0, 1)]
            for kind, options in (("plain", adjust | {"formula": None}), ("hauls", adjust)):
                short = {"chains": 1, "draws": 150, "warmup": 80, "seed": seed}
                one, two = (vbg.fit_curve(half, **options, **short).summary() for half in halves)
                for name in one.index[one.index.str.match(r"(linf|k|t0)\b")]:
                    gap = abs(one["mean"][name] - two["mean"][name])
                    agree = gap < 1.645 * np.hypot(one["sd"][name], two["sd"][name])
                    found.append((path.name.split(".")[0], kind, agree))
    table = pd.DataFrame(found, columns=["stock", "fit", "agree"])
    print(table.pivot_table("agree", "stock", "fit", margins=True).round(2))
    print(table.groupby("fit").size())


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # Each part reports its own diagnostics.
    vbg.fit_curve(lakes(5, 20, 0)[0], formula=LAKES, chains=1, draws=20)  # Imports and compiles.
    for part in sys.argv[1:]:
        {each.__name__: each for each in (tmb, brms, scaling, coverage, loo, hauls)}[part]()
