"""``vbgbayes simulate population``: a fished stock whose files are ready for ``assess``."""

import argparse
from typing import Any

from vbgbayes.dynamics.example import example_files


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--noise",
        type=float,
        default=0.2,
        metavar="CV",
        help="of each survey index and catch; default: 0.2",
    )
    parser.add_argument(
        "--year-noise",
        type=float,
        default=0.0,
        metavar="CV",
        help="of a further error that a year's survey indices share; default: 0",
    )


def files(args: argparse.Namespace) -> dict[str, Any]:
    return example_files(args.noise, args.year_noise, args.seed)
