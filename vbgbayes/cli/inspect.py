"""Show what was read from a file, what was left out and why."""

import argparse
import json
import textwrap
from collections.abc import Iterable
from functools import partial, wraps
from typing import Any

import pandas as pd

from vbgbayes.cli.maturity import add_stage_arguments
from vbgbayes.cli.reading import add_reading_arguments, read_from_args, survey_from_args
from vbgbayes.errors import InputError
from vbgbayes.messages import as_message
from vbgbayes.surveys import Survey, read_survey, read_tables
from vbgbayes.surveys.annuli.layouts import holds_annuli
from vbgbayes.surveys.annuli.read import Annuli, read_annuli
from vbgbayes.surveys.columns.roles import candidates, named_like
from vbgbayes.surveys.design import adjusted, check_design
from vbgbayes.surveys.maturity import Maturity, read_maturity
from vbgbayes.surveys.mean_weights import assessment_table
from vbgbayes.surveys.stages import STAGE_NAMES
from vbgbayes.surveys.weighed import WeighedSurvey, holds_only_masses, read_weight_at_age

AGES_ACROSS = 12
MOST_AGES = 120
_OF_GROUPS = ("n_fish", "mean_length", "by_age")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_reading_arguments(parser)
    add_stage_arguments(parser)
    parser.add_argument("--mass", metavar="COLUMN", help="body masses, in a file without lengths")
    parser.add_argument("--mass-unit", metavar="UNIT", help="g, kg or lb, where it does not say")
    parser.add_argument("--by", metavar="COLUMNS", help="also describe each group, such as sex")
    parser.add_argument("--json", action="store_true", help="print JSON, for scripts")


def run(args: argparse.Namespace) -> int:
    by = [name.strip() for name in args.by.split(",")] if args.by else []
    data = _read(args, by)
    groups, annuli = data.split(by) if by else {}, _annuli_too(args, data)
    if args.json:
        parts = [
            {"labels": dict(zip(by, key, strict=True))} | _summary(part, _OF_GROUPS)
            for key, part in groups.items()
        ]
        more = {"annuli": annuli.summary()} if isinstance(annuli, Annuli) else {}
        print(json.dumps(_summary(data) | more | ({"groups": parts} if by else {}), indent=2))
        return 0
    sections = [data.headline(), "\n".join(data.source.lines())]
    sections += [_design(data), *_tables(data)] if isinstance(data, Survey) else _means(data)
    if annuli:
        shown = [repr(annuli), *_means(annuli)] if isinstance(annuli, Annuli) else [annuli]
        sections.append("As `vbgbayes annuli` reads it\n" + "\n\n".join(shown))
    if groups:
        lines = (f"{' '.join(map(str, key))}: {part.headline()}" for key, part in groups.items())
        sections.append(f"By {', '.join(by)}\n" + "\n".join(lines))
    print("\n\n".join(sections))
    return 0


def _read(args: argparse.Namespace, by: list[str]) -> Survey | WeighedSurvey | Maturity | Annuli:
    """Read lengths at age, or else the annuli, weights or maturity of a file that lacks them."""
    if args.stage or args.mature or args.immature:
        return read_from_args(read_maturity, args, by)
    reader = partial(read_weight_at_age, mass=args.mass, mass_unit=args.mass_unit)
    weighed = partial(read_from_args, wraps(read_survey)(reader), args, by)
    of_masses = args.mass or args.mass_unit or args.length == "none"
    if of_masses or assessment_table(args.files, ["season"]):
        data = weighed()
        return data.survey if data.form == "lengths" else data
    try:
        return survey_from_args(args, keep=by)
    except InputError:
        tables = read_from_args(read_tables, args)
        if all(map(holds_annuli, tables)):
            return read_from_args(read_annuli, args, by)
        measured = all(candidates(tables[0], role) for role in ("length", "age"))
        if not measured and named_like(tables[0], "|".join(STAGE_NAMES)):
            return read_from_args(read_maturity, args, by)
        if args.length or not all(map(holds_only_masses, tables)):
            raise
    return weighed()


def _annuli_too(args: argparse.Namespace, data: Any) -> Annuli | str | None:
    """Read the annuli of a file that also serves as a survey, or say why that fails."""
    if not any(as_message(note).kind == "holds_annuli" for note in data.source.notes):
        return None
    try:
        return read_from_args(read_annuli, args)
    except InputError as error:
        return str(error)


def _summary(data: Any, keys: Iterable[str] = ()) -> dict[str, Any]:
    summary = data.summary()
    if not isinstance(data, Survey):
        return summary
    return {key: summary[key] for key in keys or summary} | {"design": check_design(data)}


def _means(data: WeighedSurvey | Maturity | Annuli) -> list[str]:
    if isinstance(data, Annuli):
        table = pd.DataFrame(data.summary()["by_annulus"]).round(2)
        return [f"Length by annulus\n{table.to_string(index=False)}"]
    what, summary, tables = "Maturity" if isinstance(data, Maturity) else "Mass", data.summary(), []
    for name in (name for name in ("length", "age", "year") if summary.get(f"by_{name}")):
        table = pd.DataFrame(summary[f"by_{name}"]).T.rename_axis(name).reset_index()
        table = table.assign(n=table["n"].map(_fish)).rename(columns={"mean_mass": "mean mass"})
        text = table.to_string(index=False, float_format="{:.4g}".format)
        tables.append(f"{what} by {name}\n{text}")
    return tables


def _design(survey: Survey) -> str:
    lines = ["Design checks"]
    wrapper = textwrap.TextWrapper(100, subsequent_indent=" " * 12, break_on_hyphens=False)
    for name, check in check_design(survey).items():
        wrapper.initial_indent = f"{'!' if check['flagged'] else ' '} {name:<10}"
        lines.append(wrapper.fill(check["message"]))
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
