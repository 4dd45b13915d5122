"""The ``vbgbayes`` command: dispatch, and errors as one plain message."""

import argparse
import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from vbgbayes.cli.help import OPENINGS, lead_with_examples
from vbgbayes.errors import DataWarning, EngineError, FitWarning, InputError
from vbgbayes.version import __version__

# Each has a module here with ``add_arguments(parser)`` and ``run(args) -> exit status``.
COMMANDS = {
    "demo": "fit the cohort model to the bundled plaice survey",
    "inspect": "show what is read from a file, what is left out and why",
    "cohorts": "fit the stochastic von Bertalanffy cohort model",
    "annuli": "fit yearly growth to the annuli of single fish",
    "curve": "fit a growth curve",
    "mixture": "find ages in length frequencies",
    "weight": "fit the length-weight relation and condition",
    "weight-at-age": "fit and forecast mean weight by year and age",
    "maturity": "fit ogives of maturity by length or age",
    "tags": "fit growth to tag returns",
    "ageing": "estimate the precision and bias of age readings",
    "assess": "run a length-based assessment from a TOML file",
    "simulate": "write simulated data with their true values",
    "compare": "rank saved fits by LOO",
    "diff": "say what changed between two fits: data, options, versions and results",
    "hindcast": "forecast the last surveys of a fit from those before them",
    "export": "write a fit as the input of an assessment model",
    "report": "write the HTML report of a saved fit again",
    "doctor": "say which engine is in use, and how to get CmdStan",
}
ENGINE_FAILED, BAD_INPUT, NOT_CONVERGED, INTERRUPTED = 1, 2, 3, 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


def build_parser(chosen: str | None) -> argparse.ArgumentParser:
    """Return the parser, with the options of one command only: importing all would be slow."""
    parser = _Parser(prog="vbgbayes", description="Bayesian fish growth.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"vbgbayes {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, purpose in COMMANDS.items():
        description = f"{purpose[0].upper()}{purpose[1:]}."
        command = commands.add_parser(name, help=purpose, description=description)
        command.allow_abbrev = False
        if name == chosen:
            module = import_module(f"vbgbayes.cli.{name.replace('-', '_')}")
            module.add_arguments(command)
            if name in OPENINGS:
                lead_with_examples(command, name)
            command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv) or ["--help"]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Users' labels, on any console.
    os.environ.setdefault("MPLBACKEND", "Agg")  # Commands only ever draw into files.
    try:
        args = build_parser(words[0]).parse_args(words)
        args.words = ["vbgbayes", *words]
        with warnings.catch_warnings():
            # Commands print these from the fit's own record, without Python's file and line.
            warnings.simplefilter("ignore", FitWarning)
            warnings.simplefilter("ignore", DataWarning)
            return int(args.run(args))
    except InputError as error:
        return _fail(f"Error: {error}", BAD_INPUT)
    except EngineError as error:
        return _fail(f"Error: {error}", ENGINE_FAILED)
    except KeyboardInterrupt:
        return _fail("\nStopped.", INTERRUPTED)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        return _fail(f"Error: {error}", BAD_INPUT)


def console() -> int:
    """Run a command as a process of its own."""
    # Importing makes millions of objects that all live to the end, and searching them for garbage,
    # then and at exit, would take a tenth of a short run.
    gc.set_threshold(100_000, 10, 10)
    status = main()
    gc.freeze()
    return status


def _fail(message: str, status: int) -> int:
    print(message, file=sys.stderr)
    return status
