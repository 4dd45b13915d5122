"""Two ways to run the same Stan programs, and the choice between them."""

import os

from vbgbayes.engines.cmdstan_build import cmdstan_version, find_cmdstan
from vbgbayes.engines.protocol import Engine
from vbgbayes.errors import InputError

ENGINES = ("auto", "cmdstan", "embedded")
OLDEST_CMDSTAN = (2, 35)
HOW_TO_GET_CMDSTAN = (
    "To get CmdStan, install make and a C++ compiler and run "
    "`python -m cmdstanpy.install_cmdstan`, or run `conda install -c conda-forge cmdstan`. "
    "For one that you already have, set CMDSTAN to its folder."
)


def select_engine(name: str = "auto") -> Engine:
    """Return an engine. ``auto`` follows ``VBGBAYES_ENGINE``, or else prefers CmdStan."""
    if name == "auto":
        name = os.environ.get("VBGBAYES_ENGINE") or "auto"
    if name not in ENGINES:
        raise InputError(f"Unknown engine {name!r}. Choose from: {', '.join(ENGINES)}.")
    folder = None if name == "embedded" else find_cmdstan()
    if folder and cmdstan_version(folder) >= OLDEST_CMDSTAN:
        from vbgbayes.engines.cmdstan import CmdStanEngine

        return CmdStanEngine(folder)
    if name == "cmdstan":
        raise InputError(
            f"CmdStan {'.'.join(map(str, OLDEST_CMDSTAN))} or later was not found. "
            f"The embedded engine needs nothing more (--engine embedded). {HOW_TO_GET_CMDSTAN}"
        )
    from vbgbayes.engines.embedded import EmbeddedEngine

    return EmbeddedEngine()
