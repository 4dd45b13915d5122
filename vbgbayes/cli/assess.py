"""``vbgbayes assess``: a length-based assessment from a TOML file."""

import argparse

from vbgbayes.cli.fitting import add_fitting_arguments, run_fit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "settings", metavar="SETTINGS", help="a TOML file; `simulate population` writes an example"
    )
    add_fitting_arguments(parser, many=False)


def run(args: argparse.Namespace) -> int:
    return run_fit(args, lambda keep: args.settings, "assess")
