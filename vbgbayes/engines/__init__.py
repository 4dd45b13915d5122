"""Two ways to run the same Stan programs, and the choice between them."""

import os
import threading

from vbgbayes.arguments import require_choice
from vbgbayes.engines.cmdstan_build import find_cmdstan, is_usable
from vbgbayes.engines.protocol import Engine
from vbgbayes.errors import InputError

ENGINES = ("auto", "cmdstan", "embedded")
VERSIONS_NEEDED = "cmdstanpy 2 needs CmdStan 2.37 or later; cmdstanpy 1.3 needs 2.35 or later."
HOW_TO_GET_CMDSTAN = (
    "To get CmdStan, install make and a C++ compiler and run "
    "`python -m cmdstanpy.install_cmdstan`, or run `conda install -c conda-forge cmdstan`. "
    "For one that you already have, set CMDSTAN to its folder."
)


def select_engine(name: str = "auto") -> Engine:
    """Return an engine. ``auto`` follows ``VBGBAYES_ENGINE``, or else prefers CmdStan."""
    if name == "auto":
        name = os.environ.get("VBGBAYES_ENGINE") or "auto"
    require_choice("engine", name, ENGINES)
    folder = None if name == "embedded" else find_cmdstan()
    if folder and is_usable(folder):
        from vbgbayes.engines.cmdstan import CmdStanEngine

        return CmdStanEngine(folder)
    if name == "cmdstan":
        raise InputError(
            f"No usable CmdStan was found. {VERSIONS_NEEDED} "
            f"The embedded engine needs nothing more (--engine embedded). {HOW_TO_GET_CMDSTAN}"
        )
    if threading.current_thread() is not threading.main_thread():
        from vbgbayes.engines.embedded_apart import ApartEngine

        return ApartEngine()
    from vbgbayes.engines.embedded import EmbeddedEngine

    return EmbeddedEngine()
