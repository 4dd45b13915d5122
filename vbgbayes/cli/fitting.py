"""The options and the course of events that all fitting commands share."""

import argparse
import sys
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from vbgbayes.cli.main import NOT_CONVERGED
from vbgbayes.cli.options import option_columns, option_keywords
from vbgbayes.cli.screen import print_fit
from vbgbayes.engines import ENGINES
from vbgbayes.errors import InputError
from vbgbayes.files import require_free
from vbgbayes.fitting.fit import Fit
from vbgbayes.fitting.settings import METHODS
from vbgbayes.models import MODELS
from vbgbayes.storage.results import nested_results, remove_results, write_results

_SETTINGS = ("method", "engine", "seed", "chains", "draws", "warmup", "adapt_delta", "max_depth")


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, metavar="DIR", help="for results; default: vbgbayes-COMMAND")
    add("--force", action="store_true", help="replace the results in --out")


def add_fitting_arguments(parser: argparse.ArgumentParser, *, many: bool = True) -> None:
    """Add the options of the output, the method and the sampler, and ``--by`` if ``many``."""
    add_output_arguments(parser)
    add = parser.add_argument_group("fitting").add_argument
    add("--method", choices=METHODS, default="sample", help="posterior or maximum likelihood")
    add("--engine", choices=ENGINES, default="auto", help="auto prefers an installed CmdStan")
    add("--seed", type=int, help="default: random, and recorded")
    text = "replace a prior, as in 'linf=Normal(450,30)', or fix a value: k=0.3; repeatable"
    add("--prior", action="append", default=[], metavar="NAME=PRIOR", help=text)
    add("--program", type=Path, metavar="FILE", help="a changed copy of the Stan program")
    add("--verbose", action="store_true", help="print every detail, and the priors")
    add("--no-report", dest="report", action="store_false", help="write no report.html")
    add = parser.add_argument_group("sampler (rarely needed)").add_argument
    add("--chains", type=int, help="default: 4")
    add("--draws", type=int, help="kept in each chain")
    add("--warmup", type=int, help="iterations of adaptation in each chain")
    add("--adapt-delta", type=float, help="target acceptance rate")
    add("--max-depth", type=int, help="largest tree depth; default: 10")
    add("--cores", type=int, help="chains run at once; default: all cores")
    add("--no-retry", dest="retry", action="store_false", help="never sample a second time")
    parser.set_defaults(by=None)
    if many:
        add = parser.add_argument_group("many fits").add_argument
        add("--by", metavar="COLUMNS", help="one fit for each group, as in species,sex")
        add("--workers", type=int, help="fits run at once; default: all cores")
        add("--scheduler", metavar="ADDRESS", help="run the fits on this Dask cluster")


def output_folder(args: argparse.Namespace) -> Path:
    return Path(args.out or f"vbgbayes-{args.command}")


def fitting_keywords(args: argparse.Namespace) -> dict[str, Any]:
    """Return the options, priors and settings as keywords of a ``fit_*`` function."""
    priors = {}
    for given in args.prior:
        name, equals, prior = given.partition("=")
        if not equals:
            raise InputError(f"--prior {given}: write NAME=PRIOR, as in 'linf=Normal(450,30)'.")
        priors[name.strip()] = prior
    settings = {name: getattr(args, name) for name in (*_SETTINGS, "cores", "retry", "program")}
    return option_keywords(args) | settings | {"priors": priors, "progress": sys.stderr.isatty()}


def run_fit(
    args: argparse.Namespace,
    read: Callable[[Sequence[str]], Any],
    model: str,
    further: Callable[[Any], tuple[Any, ...]] = lambda fit: (),
    **options: Any,
) -> int:
    """Read, fit, print and write, once or for each ``--by`` group; return the exit status.

    ``read`` takes the names of the columns to keep for grouping, and ``further`` returns the last
    arguments of `finish`.
    """
    options = fitting_keywords(args) | options
    kept = option_columns(args)
    if args.by:
        from vbgbayes.cli.many import run_many

        return run_many(args, lambda by: read([*by, *kept]), output_folder(args), model, options)
    if getattr(args, "scheduler", None) or getattr(args, "workers", None):
        raise InputError("--workers and --scheduler spread the groups of --by. Add --by.")
    require_free(output_folder(args), force=args.force)
    fit = MODELS[model].function()(read(kept), **options)
    return finish(fit, args, *further(fit))


def finish(
    fit: Fit,
    args: argparse.Namespace,
    tables: dict[str, Any] | None = None,
    sections: dict[str, list[str]] | None = None,
    warnings: Iterable[str] = (),
    renewed: Collection[str] = (),
) -> int:
    """Write a fit's results with more ``tables``, print them and return the exit status.

    An earlier run's inner folders go with it, but for those ``renewed`` by this one.
    """
    folder = output_folder(args)
    fit.run = replace(fit.run, command=args.words)
    outdated = nested_results(folder) if args.force else []
    names = write_results(fit, folder, force=args.force, report=args.report, tables=tables)
    remove_results(place for place in outdated if place.name not in renewed)
    print_fit(fit, args, folder, names, sections or {}, warnings)
    return 0 if fit.converged else NOT_CONVERGED
