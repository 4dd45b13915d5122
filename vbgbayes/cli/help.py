"""The opening of each fitting command's help: two examples, and the options that most need."""

import argparse

# By command: the common options, and what each example does with its command line.
OPENINGS: dict[str, tuple] = {
    "demo": (
        "--forecast",
        ("Fit the plaice, then open vbgbayes-demo/report.html", ""),
        ("Forecast", "--forecast 3"),
    ),
    "cohorts": (
        "--forecast --group --adjust --ages --where",
        ("Growth by year, with a forecast", "survey.csv --forecast 3"),
        ("Corrected for how the fish were sampled", "survey.csv --ages 1-10 --adjust"),
    ),
    "annuli": (
        "--covariates --back-calculation --capture-age --group --birthday",
        ("Good and bad years, and their cause", "perch.csv --covariates temperature.csv"),
        ("Only lengths from radii", "bass.csv --back-calculation dahl-lea --lengths-only"),
    ),
    "curve": (
        "--curve --group --adjust --age --length --where",
        ("A von Bertalanffy curve for each sex", "fish.csv --group sex"),
        ("Rank the family of curves", "fish.csv --age otoage --length tl --curve all"),
    ),
    "mixture": (
        "--components --means --aged --timing --where",
        ("Five ages along a growth curve", "lengths.csv --components 5 --means vb"),
        ("Cohorts followed through dated samples", "monthly.csv --timing --seasonal"),
    ),
    "weight": (
        "--group --length --mass --where",
        ("The length-weight relation", "fish.csv"),
        ("One for each sex, from named columns", "fish.csv --length tl --mass wt --group sex"),
    ),
    "weight-at-age": (
        "--forecast --group --adjust --ages --mass --where",
        ("Weight by year and age, with a forecast", "survey.csv --forecast 3"),
        ("By sex", "survey.csv --ages 1-10 --group sex"),
    ),
    "maturity": (
        "--mature --immature --stage --against --formula --where",
        ("The length at which half are mature", "fish.csv"),
        ("Yearly ogives, from stages", "fish.csv --mature 2-5 --formula 'l50 ~ (1|year)'"),
    ),
    "tags": (
        "--release --recapture --elapsed --family",
        ("Growth increments", "returns.csv"),
        ("From named columns", "returns.csv --release l1 --recapture l2 --elapsed dt"),
    ),
    "ageing": (
        "--readers --reference --known",
        ("Precision, from a column for each reader", "readings.csv"),
        ("Bias against one reader", "readings.csv --readers A,B --reference A"),
    ),
    "assess": (
        "",
        ("The assessment that a file of settings describes", "assessment.toml"),
        ("Quickly, by maximum likelihood", "assessment.toml --method mle"),
    ),
}
_ALWAYS_COMMON = "--out --force --seed --verbose"


def lead_with_examples(parser: argparse.ArgumentParser, command: str) -> None:
    """Put the examples and the common options ahead of all others, under a usage of one line."""
    flags, *examples = OPENINGS[command]
    # argparse has no public way to move an option or a group.
    groups, common = parser._action_groups, parser.add_argument_group("common options")
    for flag in f"{flags} {_ALWAYS_COMMON}".split():
        action = parser._option_string_actions[flag]
        home = next(group for group in groups if action in group._group_actions)
        home._group_actions.remove(action)
        common._group_actions.append(action)
        if home.title == "columns":
            action.help = f"{action.help}; found by name unless given"
    inputs, rest = groups[0], groups[1]
    inputs.title, rest.title = "input", "other options"
    groups[:] = [inputs, common, *groups[2:-1], rest]
    names = [f"{each.metavar}{'...' if each.nargs else ''}" for each in inputs._group_actions]
    parser.usage = " ".join(["%(prog)s", *names, "[options]"])
    shown = [f"  # {why}\n  {parser.prog} {words}".rstrip() for why, words in examples]
    parser.description = "\n".join([f"{parser.description}\n\nexamples:", *shown])
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
