"""Show what was read from a file, what was left out and why."""

from __future__ import annotations

import argparse
import json
import textwrap
from functools import partial, wraps

import pandas as pd

from vbgbayes.cli.reading import add_reading_arguments, read_from_args, survey_from_args
from vbgbayes.errors import InputError
from vbgbayes.surveys import Survey, read_survey, read_tables
from vbgbayes.surveys.design import adjusted, check_design
from vbgbayes.surveys.mean_weights import assessment_table
from vbgbayes.surveys.weighed import WeighedSurvey, holds_only_masses, read_weight_at_age

AGES_ACROSS = 12
MOST_AGES = 120


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of `vbgbayes inspect`."""
    add_reading_arguments(parser)
    parser.add_argument("--mass", metavar="COLUMN", help="body masses, in a file without lengths")
    parser.add_argument("--mass-unit", metavar="UNIT", help="g, kg or lb, where it does not say")
    parser.add_argument("--by", metavar="COLUMNS", help="also describe each group, such as sex")
    parser.add_argument("--json", action="store_true", help="print JSON, for scripts")


def run(args: argparse.Namespace) -> int:
    """Read the files and describe them."""
    by = [name.strip() for name in args.by.split(",")] if args.by else []
    survey = _read(args, by)
    if isinstance(survey, WeighedSurvey):
        print(_weights(survey, by, args.json))
        return 0
    groups = survey.split(by) if by else {}
    if args.json:
        summary = survey.summary() | {"design": check_design(survey)}
        if groups:
            summary["groups"] = [
                {"labels": dict(zip(by, labels, strict=True))}
                | {key: part.summary()[key] for key in ("n_fish", "mean_length", "by_age")}
                | {"design": check_design(part)}
                for labels, part in groups.items()
            ]
        print(json.dumps(summary, indent=2))
        return 0
    sections = [survey.headline(), "\n".join(survey.source.lines()), _design(survey)]
    sections += _tables(survey)
    if groups:
        lines = (f"{' '.join(map(str, key))}: {part.headline()}" for key, part in groups.items())
        sections.append(f"By {', '.join(by)}\n" + "\n".join(lines))
    print("\n\n".join(sections))
    return 0


def _read(args: argparse.Namespace, by: list[str]) -> Survey | WeighedSurvey:
    """Read lengths at age, or else the weights of a file that has no lengths."""
    reader = partial(read_weight_at_age, mass=args.mass, mass_unit=args.mass_unit)
    weighed = partial(read_from_args, wraps(read_survey)(reader), args, by)
    if (
        args.mass
        or args.mass_unit
        or args.length == "none"
        or assessment_table(args.files, ["season"])
    ):
        data = weighed()
        return data.survey if data.form == "lengths" else data
    try:
        return survey_from_args(args, keep=by)
    except InputError:
        tables = read_from_args(read_tables, args)
        if args.length or not all(map(holds_only_masses, tables)):
            raise
    return weighed()


def _weights(data: WeighedSurvey, by: list[str], as_json: bool) -> str:
    groups = data.split(by) if by else {}
    if as_json:
        parts = [
            {"labels": dict(zip(by, key, strict=True))} | part.summary()
            for key, part in groups.items()
        ]
        return json.dumps(data.summary() | ({"groups": parts} if by else {}), indent=2)
    by_age = pd.DataFrame(data.summary()["by_age"]).T.rename_axis("age").reset_index()
    by_age = by_age.assign(n=by_age["n"].map(_fish)).rename(columns={"mean_mass": "mean mass"})
    sections = [data.headline(), "\n".join(data.source.lines())]
    sections.append(f"Mass by age\n{by_age.to_string(index=False, float_format='{:.4g}'.format)}")
    if groups:
        lines = (f"{' '.join(map(str, key))}: {part.headline()}" for key, part in groups.items())
        sections.append(f"By {', '.join(by)}\n" + "\n".join(lines))
    return "\n\n".join(sections)


def _design(survey: Survey) -> str:
    lines = ["Design checks"]
    for name, check in check_design(survey).items():
        start = f"{'!' if check['flagged'] else ' '} {name:<10}"
        lines.append(
            textwrap.fill(
                check["message"],
                100,
                initial_indent=start,
                subsequent_indent=" " * len(start),
                break_on_hyphens=False,
            )
        )
    if flags := adjusted(survey).flags:
        lines.append(f"--adjust stands for {flags}")
    return "\n".join(lines)


def _tables(survey: Survey) -> list[str]:
    title = "age"
    if survey.rows["age"].nunique() > MOST_AGES:
        survey, title = Survey(survey.rows.assign(age=survey.rows["age"] // 1)), "whole age"
    cells = survey.cells("age")
    columns = {"age": cells["age"].map("{:g}".format), "fish": cells["n_fish"].map(_fish)}
    if survey.is_weighted:
        columns["effective"] = cells["n"].map("{:,.1f}".format)
    variance = cells["ss"] / (cells["n"] - 1).where(cells["n"] > 1)
    columns["mean length"] = cells["mean"].map("{:.2f}".format)
    columns["SD"] = (variance**0.5).map("{:.2f}".format, na_action="ignore").fillna("")
    tables = [f"Length by {title}\n{cells[[]].assign(**columns).to_string(index=False)}"]
    if "year" in survey.rows:
        fish = survey.cells().pivot(index="year", columns="age", values="n_fish")
        fish = fish.map(_fish, na_action="ignore").fillna(".").rename(columns="{:g}".format)
        blocks = (
            fish.iloc[:, start : start + AGES_ACROSS].rename_axis(index=None, columns="year")
            for start in range(0, fish.shape[1], AGES_ACROSS)
        )
        tables.append(f"Fish by year and {title}\n" + "\n\n".join(b.to_string() for b in blocks))
    return tables


def _fish(count: float) -> str:
    return f"{count:,.0f}" if float(count).is_integer() else f"{count:,.1f}"
