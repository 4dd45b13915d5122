"""``vbgbayes doctor``: which engine is in use, and whether it works."""

import argparse
import platform
import textwrap

from vbgbayes.engines import HOW_TO_GET_CMDSTAN, VERSIONS_NEEDED, select_engine
from vbgbayes.engines.cache import cache_folder
from vbgbayes.engines.cmdstan_build import find_cmdstan, is_usable
from vbgbayes.fitting.settings import available_cores
from vbgbayes.models.cohorts import fit_cohorts, simulate_survey
from vbgbayes.version import __version__


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--no-test", dest="test", action="store_false", help="run no test fit")


def run(args: argparse.Namespace) -> int:
    engine, cmdstan = select_engine(), find_cmdstan()
    print(f"vbgbayes {__version__}, Python {platform.python_version()}, {available_cores()} cores")
    print(f"Engine in use: {engine.name} ({engine.version()})")
    print(f"Compiled programs are kept in {cache_folder()}")
    if cmdstan and is_usable(cmdstan):
        print(f"CmdStan: {cmdstan}. The embedded engine needs no compiling: --engine embedded.")
    else:
        state = f"the one in {cmdstan} is too old. {VERSIONS_NEEDED}" if cmdstan else "not found."
        print(textwrap.fill(f"CmdStan: {state} It is optional. {HOW_TO_GET_CMDSTAN}", 100))
    if args.test:
        survey = simulate_survey(years=(2001, 2005), ages=(1, 5), seed=1).survey
        print(f"Test fit: {fit_cohorts(survey, seed=1).diagnostics.verdict}")
    return 0
