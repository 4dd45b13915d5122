"""One self-contained page: findings, verdict, results, data, model, checks and the recipe."""

import base64
import shlex
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from vbgbayes.files import replacing
from vbgbayes.fitting.fit import Fit
from vbgbayes.messages import Message, as_message, option
from vbgbayes.report.tables import html_table, in_brief, parameter_table

_LONGEST_TABLE = 300
# What a fit takes for granted without each of these options.
_ASSUMED = {
    "ageing_error": "that ages are read without error",
    "selectivity": "that the gear catches all lengths alike",
}
_TEMPLATES = Environment(
    loader=PackageLoader("vbgbayes.report", "."), autoescape=True, undefined=StrictUndefined
)
_TEMPLATES.filters["for_python"] = lambda text: as_message(text).for_python()


def write_report(fit: Fit, path: Path, *, force: bool = False) -> Path:
    with replacing(path, force=force) as scratch:
        scratch.write_text(render_report(fit), encoding="utf-8")
    return path


def render_report(fit: Fit) -> str:
    from vbgbayes.plots import figures, style

    def picture(name: str) -> str:
        return base64.b64encode(style.as_png(lambda: fit.plot(name))).decode()

    sampled = fit.method == "sample"
    tables = fit.written_tables
    parameters = parameter_table(fit)
    main = parameters.pop("is_main")
    shown = [(name, figure) for name, figure in figures(fit).items() if figure.applies(fit)]
    shown.sort(key=lambda each: not each[1].leads)
    return _TEMPLATES.get_template("report.html").render(
        fit=fit,
        checks=list(fit.check()) if sampled else [],
        design=fit.options.get("design") or {},
        assumed=[
            Message("assumed", f"{text} (see {option(name)})")
            for name, text in _ASSUMED.items()
            if not fit.options.get(name, True)
        ],
        sensitive=_sensitive(fit) if sampled else [],
        priors=html_table(pd.DataFrame(_prior_rows(fit))) if sampled else None,
        main_parameters=html_table(in_brief(parameters[main])),
        all_parameters=html_table(parameters),
        tables={name: html_table(t) for name, t in tables.items() if len(t) <= _LONGEST_TABLE},
        long_tables=[name for name, table in tables.items() if len(table) > _LONGEST_TABLE],
        figures=[
            {"png": picture(name), "caption": figure.caption, "check": figure.check}
            for name, figure in shown
        ],
        recipe=recipe(fit),
    )


def is_report(path: Path) -> bool:
    """Say whether a file is a report that this package wrote."""
    return path.is_file() and b'<meta name="generator" content="vbgbayes">' in path.read_bytes()


def notebook_html(fit: Fit) -> str:
    """Return what Jupyter shows of a fit."""
    parameters = parameter_table(fit)
    main = parameters[parameters.pop("is_main")].drop(columns="meaning").head(8)
    return _TEMPLATES.get_template("notebook.html").render(fit=fit, parameters=html_table(main))


def _sensitive(fit: Fit) -> list[str]:
    table: pd.DataFrame = fit.prior_sensitivity()
    return list(table.index[table["sensitive"]].str.split("[").str[0].unique())


def _prior_rows(fit: Fit) -> list[dict[str, Any]]:
    rows = []
    for name, prior in fit.priors.items():
        attrs = fit.draws[name].attrs if name in fit.draws else {}
        about = attrs.get("long_name") or fit.prior_meanings.get(name, "")
        rows.append({"parameter": name, "prior": repr(prior), "meaning": about})
    return rows


def recipe(fit: Fit) -> dict[str, str]:
    """Return the command line where there was one, and Python that repeats any saved fit."""
    words, settings = list(fit.run.command), fit.run.settings
    for flag, value in (("--seed", settings.seed), ("--engine", settings.engine)):
        if words and not any(word.split("=")[0] == flag for word in words):
            words += [flag, str(value)]
    python = f'import vbgbayes as vbg\nagain = vbg.load("fit.nc").refit(engine="{settings.engine}")'
    return {"command": shlex.join(words), "python": python}
