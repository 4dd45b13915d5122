"""What the benchmarks share: the reference surveys, and timing."""

import argparse
import os
import sys
import time
import warnings
from importlib import import_module
from pathlib import Path

import vbgbayes as vbg

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"
PERCH_SITES = ("finbo", "holmon", "kvadofjarden")
SURVEYS = {
    "plaice": "surveys/plaice.csv",
    "pollock": "surveys/bering_pollock.csv.gz",
    "lingcod": "surveys/lingcod.csv.gz",
    "ocean perch": "surveys/pacific_ocean_perch.csv.gz",
    "Swedish perch": "untidy/perch_swedish.csv",
    "DATRAS plaice": "datras/bts_plaice_ca.csv.gz",
}


def real_survey(name):
    if not SHARED.is_dir():
        sys.exit("This benchmark needs the reference surveys in ../shared/data.")
    return vbg.read_survey(SHARED / SURVEYS[name])


def shared_tool(name):
    """Return a module of ../shared/tools."""
    if not SHARED.is_dir():
        sys.exit("This benchmark needs the tools in ../shared.")
    sys.path.append(str(SHARED.with_name("tools")))
    return import_module(name)


def perch_of(site):
    return shared_tool("true_growth").read(SHARED / "annuli" / f"perch_{site}.csv.gz")


def run_named(doc, *tests):
    """Run the tests named on the command line, each with the seeds and the sampler's settings."""
    tests = {test.__name__: test for test in tests}
    parser = argparse.ArgumentParser(description=doc.splitlines()[0])
    parser.add_argument("tests", nargs="*", default=list(tests))
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--short", action="store_true")
    args = parser.parse_args()
    warnings.simplefilter("ignore")  # Convergence is counted.
    for name in args.tests:
        tests[name](range(1, args.seeds + 1), {"chains": 1, "draws": 500} if args.short else {})


def timed(function, *arguments, **keywords):
    """Return a call's result and its seconds."""
    began = time.perf_counter()
    result = function(*arguments, **keywords)
    return result, time.perf_counter() - began


def in_new_process(*arguments):
    """Run Python with these arguments; return its seconds and peak memory in MB (Linux)."""
    quiet = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
    began = time.perf_counter()
    process = os.posix_spawn(
        sys.executable, [sys.executable, *arguments], os.environ, file_actions=quiet
    )
    _, status, usage = os.wait4(process, 0)
    if status:
        sys.exit(f"{' '.join(arguments)} failed.")
    return time.perf_counter() - began, usage.ru_maxrss / 1024
