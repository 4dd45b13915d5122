"""Exports, read back as the assessment programs read them."""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import vbgbayes as vbg
from vbgbayes.cli.main import main
from vbgbayes.exports.weights import wtatage_lines
from vbgbayes.surveys.mean_weights import SS3_KEYS

pytestmark = pytest.mark.filterwarnings("ignore::vbgbayes.FitWarning")
SAVED = Path(__file__).parents[2] / "storage" / "saved" / "1"
AGES = np.arange(1, 7)


def wtatage(text):
    """Read one stream of numbers, in full rows up to the year -9999."""
    oldest, *values = map(float, re.sub("#.*", "", text).split())
    rows = pd.DataFrame(np.reshape(values, (-1, int(oldest) + 7)))
    assert rows[0].tolist().index(-9999) == len(rows) - 1
    return rows[:-1].set_axis([*SS3_KEYS, *range(int(oldest) + 1)], axis=1)


def weights_in_model(text, first, last):
    """Return the weights by fleet, sex and year. A negative year fills all later ones."""
    found = {}
    for year, _, sex, _, _, fleet, *weights in wtatage(text).to_numpy():
        start = max(int(abs(year)), first)
        for each in range(start, last + 1 if year < 0 else min(start, last) + 1):
            found[int(fleet), int(sex), each] = weights
    return pd.DataFrame(found).T.sort_index()


def parameters(text):
    found = re.findall(r"^([^#\n]+) # ([^\s:]+)", text, re.MULTILINE)
    return {label: np.array(values.split(), float) for values, label in found}


def growth(text, first, last, oldest, day, sex="Fem"):
    """Return Stock Synthesis's mean and SD of length on a day, by year and age from A1."""
    lines, years = parameters(text), range(first, last + 1)

    def by_year(name):
        line, title = lines[f"{name}_{sex}_GP_1"], f"{name}_{sex}_GP_1"
        values = pd.Series(line[2], years)
        if line[8]:
            # The parameter file holds a bare vector, and deviations cannot precede the model.
            given = re.findall(rf"# (\S+) {title}_DEVadd", text)
            for year, each in enumerate(given, max(int(line[9]), first)):
                values[year] += float(each) * lines[f"{title}_dev_se"][2]
        return values

    a1, l1, linf, k = (
        lines["Age(post-settlement)_for_L1"][0],
        *map(by_year, ("L_at_Amin", "L_at_Amax", "VonBert_K")),
    )

    def length(year, age):
        start = max(age // 1, a1)
        if year < first:  # The first year's parameters give the unfished stock.
            year, start, before = first, a1, l1[first]
        elif start == a1:  # A cohort keeps the L1 of the year of its birth.
            before = l1[max(year - int(age), first)]
        else:
            before = length(year - 1, start - 1e-9)
        return linf[year] + (before - linf[year]) * np.exp(-k[year] * (age - start))

    ages = [age for age in range(oldest + 1) if age + day > a1 - 1e-4]
    mean = pd.DataFrame([[length(y, age + day) for age in ages] for y in years], years, ages)
    young, old = (by_year(name)[first] for name in ("CV_young", "CV_old"))
    spread = young + (old - young) * (mean - l1[first]) / (linf[first] - l1[first])
    return mean, spread * {0: mean, 2: 1}[lines["CV_Growth_Pattern"][0]]


def by_fleet(text):
    return (
        wtatage(text).query("year > 0").set_index(["fleet", "sex", "year"]).sort_index().iloc[:, 3:]
    )


def lowestoft(text):
    lines = text.splitlines()
    years, ages = (np.arange(a, b + 1) for a, b in np.loadtxt(lines[2:4], int))
    assert lines[4] == "1"
    return pd.DataFrame(np.loadtxt(lines[5:]), years, ages)


def test_wtatage_holds_the_true_weights_at_both_dates(world, weighed_fit):
    result = vbg.export(weighed_fit, "ss3-wtatage", maturity="0,0,0.5,1", fleets=2, ages=(0, 8))
    rows = by_fleet(result.text)
    assert list(rows.index) == [(f, 1, y) for f in range(-2, 3) for y in range(2001, 2013)]
    ages = np.arange(1, 9)
    for fleet, day in ((0, 0.0), (-1, 0.5), (2, 0.5)):
        truth = world.true_mass(2006, ages, day) / 1000
        assert rows.loc[fleet, 1, 2006][ages].to_numpy() == pytest.approx(truth, rel=0.06)
    assert rows.loc[-2].to_numpy() == pytest.approx(rows.loc[0] * [0, 0, 0.5, *[1] * 6], rel=1e-5)
    assert (
        rows.loc[0][0].between(1e-9, rows.loc[-1][0]) & (rows.loc[-1][0] < rows.loc[0][1])
    ).all()
    assert all(said in repr(result) for said in ("Ages below 1", "Ages above 6", "plus group"))


def test_without_maturity_the_missing_rows_are_named(weighed_fit):
    with pytest.warns(vbg.FitWarning, match="fecundity rows .* --maturity"):
        assert set(wtatage(vbg.export(weighed_fit, "ss3-wtatage").text)["fleet"]) == {-1, 0, 1}


def test_the_plus_group_averages_the_older_ages(weighed_fit):
    def table(**options):
        return lowestoft(vbg.export(weighed_fit, "lowestoft", weights="catch", **options).text)

    every = table(ages=(1, 60))
    assert every[AGES].to_numpy() == pytest.approx(weighed_fit.weight_matrix() / 1000, rel=0.01)
    assert table(ages=(1, 4))[4].to_numpy() == pytest.approx(every[[4, 5, 6]].mean(axis=1), 1e-4)
    shares = np.exp(-0.5 * np.arange(57)) * -np.expm1(-0.5)
    expected = every.loc[:, 4:] @ shares
    assert table(ages=(1, 4), mortality=0.5)[4].to_numpy() == pytest.approx(expected, 1e-4)


@pytest.mark.parametrize(
    ("options", "early", "late"),
    [({}, 2010, 2012), ({"early_years": "first-2", "forecast_rule": "last-3"}, 2002, 2008)],
)
def test_wtatage_serves_a_model_of_any_span(weighed_fit, options, early, late):
    text = vbg.export(weighed_fit, "ss3-wtatage", maturity=[0, 1], **options).text
    model = weights_in_model(text, 1950, 2050)
    assert list(model.index) == [(f, 1, y) for f in range(-2, 2) for y in range(1950, 2051)]
    for fleet in range(-2, 2):
        own = model.loc[fleet, 1]
        assert own.loc[1950].to_numpy() == pytest.approx(own.loc[2001:early].mean(), 1e-4)
        later = own.loc[late : 2010 if options else late].mean()
        assert own.loc[2050].to_numpy() == pytest.approx(later, 1e-4)
    assert weights_in_model(text, 2004, 2006).equals(model.loc[:, :, 2004:2006])


def test_rules_and_extrapolations_are_given_their_size(world):
    means = pd.DataFrame(np.outer(np.linspace(1.3, 0.7, 12), [1, 2.5, 4, 5.2, 6, 5.5]))
    means = means * np.random.default_rng(1).lognormal(0, 0.02, means.shape)
    means = means.set_axis(range(2001, 2013)).set_axis(AGES, axis=1).rename_axis("year")
    fit = world.fit(means, mass_unit="kg", survey_date="07-02", warmup=60, draws=40)
    result = vbg.export(fit, "lowestoft", years=(1990, 2012))
    table, said = lowestoft(result.text), repr(result)
    higher = re.search(r"--early-years first-5, .* (\d+)% higher", said)[1]
    assert float(higher) == pytest.approx(19, abs=3)
    same = lowestoft(vbg.export(fit, "lowestoft", same_weights=True).text)
    assert same.to_numpy() == pytest.approx(means, rel=0.07)
    lighter = re.search(r"age 1 on 1 January is (\d+)% lighter", said)[1]
    assert float(lighter) == pytest.approx(100 - 100 * table[1].mean() / same[1].mean(), abs=1)
    assert re.search(r"plus group is \d+% lighter than age 5.*--flat-above 5", said)
    flat = vbg.export(fit, "lowestoft", ages=(1, 8), flat_above=5)
    assert np.ptp(lowestoft(flat.text).loc[:, 5:], axis=1).max() == 0
    assert "plus group is" not in " ".join(flat.warnings)


def r_arrays(text):
    found = re.findall(r"(\w+) = aperm\(array\(c\((.*?)\), dim = c\((.*?)\)", text, re.DOTALL)
    return {
        name: np.array(values.split(","), float).reshape(np.array(dim.split(","), int), order="F").T
        for name, values, dim in found
    }


def test_wham_points_to_the_weights_of_each_day(weighed_fit):
    text = vbg.export(weighed_fit, "wham", date="04-01", maturity="0,0,0.5,1").text
    arrays, pointers = r_arrays(text), dict(re.findall(r"waa_pointer_(\w+) = (\d)", text))
    for use, date in {"ssb": "04-01", "jan1": "01-01", "fleets": 0.5, "indices": 0.5}.items():
        expected = lowestoft(vbg.export(weighed_fit, "lowestoft", date=date).text)[:10]
        assert arrays["waa"][int(pointers[use]) - 1] == pytest.approx(expected.to_numpy())
    assert arrays["mature"].tolist() == [[0, 0.5, 1, 1, 1, 1]] * 10
    assert arrays["proj_mature"].shape == (2, 6)


def test_wham_has_source_by_year_by_age(weighed_fit):
    arrays = r_arrays(vbg.export(weighed_fit, "wham").text)
    assert (arrays["waa"].shape, arrays["proj_waa"].shape) == ((2, 10, 6), (2, 2, 6))
    stock = lowestoft(vbg.export(weighed_fit, "lowestoft").text)
    assert np.vstack([arrays["waa"][1], arrays["proj_waa"][1]]) == pytest.approx(stock.to_numpy())


def test_sexes_get_their_own_rows_or_are_averaged(world):
    fish = world.fish.query("year < 2006").replace({"sex": {"F": "Female", "M": "male"}})
    fish.loc[fish["sex"] == "male", "mass_g"] *= 0.7
    fit = world.fit(fish.drop(columns="length_cm"), group="sex", warmup=50, draws=50)
    rows = by_fleet(vbg.export(fit, "ss3-wtatage", maturity=[0, 1]).text)
    assert (rows.loc[-1, 2] / rows.loc[-1, 1]).mean(axis=None) == pytest.approx(0.7, abs=0.03)
    assert not rows.loc[-2, 2].any(axis=None)
    both = by_fleet(vbg.export(fit, "ss3-wtatage", sexes=1).text).loc[0, 1]
    assert both.to_numpy() == pytest.approx((rows.loc[0, 1] + rows.loc[0, 2]) / 2, rel=0.03)


def test_an_age_that_outweighs_the_next_is_named(world, weighed_fit):
    fish = world.fish.query("year < 2006").drop(columns="length_cm")
    slips = fish.query("age == 4").groupby("year").head(5).assign(age=0)
    fit = world.fit(pd.concat([fish, slips]), warmup=40, draws=20)
    assert "At age 0 fish weigh far more" in vbg.export(fit, "lowestoft").warnings[-1]
    assert "weigh far more" not in repr(vbg.export(weighed_fit, "lowestoft"))


def test_an_unknown_unit_is_refused_and_an_unknown_date_is_said(means_fit):
    with pytest.raises(vbg.InputError, match=r"unit of mass is unknown.*--mass-unit"):
        vbg.export(means_fit, "lowestoft")
    assert "assumed" in vbg.export(means_fit, "lowestoft", mass_unit="kg").warnings[-1]
    with pytest.raises(vbg.InputError, match="needs lengths"):
        vbg.export(means_fit, "ss3-growth")
    text = vbg.export(means_fit, "lowestoft", mass_unit="lb", survey_date="01-01").text
    assert lowestoft(text).to_numpy() == pytest.approx(0.45359 * means_fit.weight_matrix(), 0.02)


@pytest.mark.parametrize("lengths", [False, True])
def test_growth_lines_give_the_true_curve(world, weighed_fit, lengths):
    fit, more = weighed_fit, {}
    if lengths:
        fish = world.fish.drop(columns="length_cm").assign(length_mm=10 * world.fish["length_cm"])
        fit = world.fit(fish, vbg.fit_cohorts)
        more["length_weight"] = vbg.fit_length_weight(fish, method="mle")
    text = vbg.export(fit, "ss3-growth", **more).text
    found = parameters(text)
    lines = {name.removesuffix("_Fem_GP_1"): x for name, x in found.items() if len(x) == 14}
    assert list(lines)[::3] == ["L_at_Amin", "CV_young", "Wtlen_2"]
    first, linf, k, young, _, a, b = (each[2] for each in lines.values())
    since = AGES + 0.5 - found["Age(post-settlement)_for_L1"][0]
    curve = linf + (first - linf) * np.exp(-k * since)
    assert curve == pytest.approx(world.mean_length(AGES + 0.5), rel=0.015)
    assert (young, a * 40**b) == pytest.approx((0.1, 8e-6 * 40**3.1), rel=0.06)
    assert lines["L_at_Amax"][8:11].tolist() == [2, 2002, 2010]
    assert lines["L_at_Amin"][8:11].tolist() == [2, 2002, 2009]  # The years of birth
    deviations = np.array(re.findall(r"# (\S+) L_at_Amax_Fem_GP_1_DEVadd", text), float)
    assert (len(deviations), np.mean(deviations**2)) == pytest.approx((9, 1), abs=0.01)


@pytest.fixture(scope="module")
def autumn():
    """Fish caught on 1 September with an SD of 3 cm; year classes and years differ in growth."""
    random, years = np.random.default_rng(1), np.arange(1990, 2011)
    start, linf = (pd.Series(random.normal(*each, 21), years) for each in ((24, 4), (70, 3)))
    mean = pd.DataFrame({1: start.shift(1)})
    for age in range(2, 8):
        mean[age] = (linf + (mean[age - 1] - linf) * np.exp(-0.25)).shift(1)
    mean = mean.loc[2001:].rename_axis(index="year", columns="age")
    fish = mean.stack().repeat(80).reset_index(name="length_cm")
    fish["length_cm"] += random.normal(0, 3, len(fish))
    return fish.assign(date=fish["year"].astype(str) + "-09-01", sex=1 + fish.index % 2), mean


@pytest.mark.parametrize("first", [1980, 2001])
def test_stock_synthesis_grows_the_fish_of_a_cohort_fit(world, autumn, first):
    fish, truth = autumn
    fit = vbg.fit_cohorts(fish, method="mle")
    text = vbg.export(fit, "ss3-growth", years=(first, None) if first < 2001 else None).text
    mean, sd = growth(text, first, 2010, 7, 0.67)
    born = truth.index.to_numpy()[:, None] - truth.columns.to_numpy()
    error = (mean.loc[2001:] - truth).where(born > max(first, 1999))
    assert error[1].abs().max() < 1 < truth[1].std()
    assert np.sqrt((error**2).mean(axis=None)) < 0.7
    assert sd.to_numpy() == pytest.approx(3, abs=0.2)
    assert mean.loc[first, 1] == pytest.approx(truth[1].mean(), abs=0.3)


@pytest.mark.parametrize("error", ["normal", "cv"])
def test_stock_synthesis_grows_the_fish_of_a_curve_from_their_dates(autumn, error):
    fit = vbg.fit_curve(autumn[0], error=error, method="mle")
    mean, sd = growth(vbg.export(fit, "ss3-growth").text, 2001, 2001, 7, 0.67)
    assert mean.loc[2001].to_numpy() == pytest.approx(fit.predict(range(1, 8)).iloc[:, 1], 2e-3)
    spread = fit.summary()["estimate"]["sigma" if error == "normal" else "cv"]
    assert (sd / (mean if error == "cv" else 1)).to_numpy() == pytest.approx(spread, rel=1e-3)


def test_a_curve_with_a_formula_and_a_linear_sd_is_written_by_sex(autumn):
    fish = autumn[0].assign(sex=lambda rows: rows["sex"].map({1: "F", 2: "M"}))
    fish["length_cm"] *= np.where(fish["sex"] == "M", 0.8, 1)
    fit = vbg.fit_curve(fish, formula="linf ~ sex", error="linear", method="mle")
    text = vbg.export(fit, "ss3-growth").text
    for sex, label in (("Fem", "F"), ("Mal", "M")):
        mean, sd = (each.iloc[0] for each in growth(text, 2001, 2001, 7, 0.67, sex))
        seen = fish[fish["sex"] == label].groupby("age")["length_cm"]
        assert mean.to_numpy() == pytest.approx(seen.mean(), rel=0.03)
        assert sd.mean() == pytest.approx(seen.std().mean(), rel=0.2)
        matrix = pd.read_csv(io.StringIO(vbg.export(fit, "length-matrix", group=label).text))
        lower = matrix.columns[1:].astype(float).to_numpy()
        centres = lower + (lower[1] - lower[0]) / 2
        assert matrix.iloc[:, 1:].to_numpy() @ centres == pytest.approx(mean, rel=0.01)


def test_sexes_in_code_are_not_guessed(autumn):
    fish = autumn[0].drop(columns="date")
    fit = vbg.fit_curve(fish, group="sex", method="mle")
    with pytest.raises(vbg.InputError, match="--recode 'sex:1=M,2=F'"):
        vbg.export(fit, "ss3-growth")
    assert "--recode" in " ".join(vbg.export(fit, "ss3-growth", group="1").warnings)
    named = vbg.read_survey(fish, recode={"sex": {1: "M", 2: "F"}})
    text = vbg.export(vbg.fit_curve(named, group="sex", method="mle"), "ss3-growth", group="M").text
    assert ("VonBert_K_Mal" in text, "_Fem" in text) == (True, False)


def test_length_given_age_has_the_fish_s_distribution(world, weighed_fit):
    edges = np.arange(15, 66, 10)
    seen = pd.crosstab(world.fish["age"], world.fish["length_cm"].clip(16, 64).add(-5).floordiv(10))
    for fit in (weighed_fit, vbg.fit_curve(world.fish, error="cv", method="mle")):
        table = pd.read_csv(io.StringIO(vbg.export(fit, "length-matrix", edges=edges).text))
        found = table.groupby("age").mean()[list(map(str, edges[:-1]))]
        assert found.to_numpy() == pytest.approx(seen.div(seen.sum(axis=1), axis=0), abs=0.04)
        usual = pd.read_csv(io.StringIO(vbg.export(fit, "length-matrix").text))
        assert usual.filter(regex=r"^\d").sum(axis=1).to_numpy() == pytest.approx(1, 1e-4)


def test_a_curve_keeps_its_lengths(world):
    fit = vbg.fit_curve(world.fish, method="mle")
    result = vbg.export(fit, "ss3-growth", survey_date="07-02")
    found = parameters(result.text)
    assert found["Age(post-settlement)_for_L1"][0] == pytest.approx(1.5, abs=0.01)
    assert found["L_at_Amin_Fem_GP_1"][2] == pytest.approx(world.mean_length(1.5), rel=0.015)
    assert found["VonBert_K_Fem_GP_1"][3:5] == pytest.approx(fit.summary().iloc[1, :2], rel=1e-4)
    assert "--length-weight" in result.warnings[-1]


def test_ageing_error_counts_from_the_middle_of_the_age():
    random = np.random.default_rng(1)
    true = random.integers(2, 11, 400)
    readings = pd.DataFrame({f"age{i}": random.normal(true, 0.1 * true).round() for i in (1, 2)})
    fit = vbg.fit_ageing_error(readings, method="mle")
    mean, sd = np.loadtxt(vbg.export(fit, "ss3-ageing", ages=(0, 12)).text.splitlines())
    assert mean == pytest.approx(np.arange(13) + 0.5)
    assert sd[10] == pytest.approx(1, rel=0.15)
    assert sd.min() > 0  # Stock Synthesis divides by it.
    matrix = pd.read_csv(io.StringIO(vbg.export(fit, "ageing-matrix", ages=(2, 9)).text))
    seen = pd.crosstab(np.tile(true, 2).clip(2, 10), readings.unstack().clip(2, 9).to_numpy())[:8]
    found = matrix.set_index("true_age").to_numpy()
    assert found == pytest.approx(seen.div(seen.sum(axis=1), axis=0).to_numpy(), abs=0.12)
    assert found.sum(axis=1) == pytest.approx(1, 1e-5)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("ss3-ageing", {}, "needs the results of `ageing`"),
        ("wham", {"sexes": 2}, "does not take --sexes"),
        ("wham", {"early_years": "last-5"}, "takes all or first-N"),
        ("lowestoft", {"maturity": "0,1", "weights": "catch"}, "Drop --weights"),
        ("ss3-wtatage", {"maturity": "0,50,100"}, "shares from 0 to 1"),
        ("ss3-wtatage", {"ages": (1, 5)}, "starts at age 0"),
        ("lowestoft", {"mass_unit": "kg"}, "unit of mass is g"),
        ("lowestoft", {"years": (2010, 2001)}, "years must be"),
    ],
)
def test_refusals(weighed_fit, name, options, message):
    with pytest.raises(vbg.InputError, match=message):
        vbg.export(weighed_fit, name, **options)


@pytest.mark.slow
def test_the_command_overwrites_nothing(weighed_fit, tmp_path):
    weighed_fit.save(tmp_path / "fit.nc")
    (tmp_path / "mature.csv").write_text("age,maturity\n2,0.4\n3,1\n")
    words = ["export", str(tmp_path), "--format=ss3-wtatage", f"--out={tmp_path}/wtatage.ss"]
    assert [main([*words, f"--maturity={tmp_path}/mature.csv"]), main(words)] == [0, 2]
    rows = by_fleet((tmp_path / "wtatage.ss").read_text())
    assert (rows.loc[-2] / rows.loc[0]).mean().tolist() == pytest.approx([0, 0, 0.4, 1, 1, 1, 1])


def test_the_sample_of_stock_synthesis_comes_back(world, shared_data):
    path = shared_data / "assessment" / "wtatage.ss"
    sample = wtatage(path.read_text())
    pd.testing.assert_frame_equal(wtatage("\n".join(wtatage_lines(sample, []))), sample)
    fit = world.fit(path, years=(2011, 2015), warmup=60, draws=40)
    ours = by_fleet(vbg.export(fit, "ss3-wtatage", maturity=[0, 1], years=(2011, 2032)).text)
    theirs = by_fleet(path.read_text())
    assert ours.index.equals(theirs.index)
    # The start of the year comes from growth alone: only the mid-year rows were read.
    ratio = (ours / theirs).query("fleet in (-1, 0) and year <= 2015")
    assert ratio.to_numpy() == pytest.approx(1, abs=0.03)
