"""How to run a fit again."""

import shlex

from vbgbayes.fitting.fit import Fit


def recipe(fit: Fit) -> dict[str, str]:
    """Return the command line where there was one, and Python that repeats any saved fit."""
    words, settings = list(fit.run.command), fit.run.settings
    for flag, value in (("--seed", settings.seed), ("--engine", settings.engine)):
        if words and not any(word.split("=")[0] == flag for word in words):
            words += [flag, str(value)]
    python = f'import vbgbayes as vbg\nagain = vbg.load("fit.nc").refit(engine="{settings.engine}")'
    return {"command": shlex.join(words), "python": python}
