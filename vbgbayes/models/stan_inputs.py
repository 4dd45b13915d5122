"""A model's Stan program, data and start, without a fit."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from vbgbayes.arguments import require_choice
from vbgbayes.engines import select_engine
from vbgbayes.engines.source import whole_source
from vbgbayes.files import replacing_files, require_free
from vbgbayes.fitting.programs import with_program
from vbgbayes.models import MODELS
from vbgbayes.resources import stan_program


@dataclass(frozen=True)
class StanInputs:
    """A program's ``code`` with its includes in place, its ``data``, and ``inits`` to start at."""

    name: str
    code: str = field(repr=False)
    data: dict[str, Any] = field(repr=False)
    inits: dict[str, Any] = field(repr=False)

    def write(self, folder: str | Path, *, force: bool = False) -> Path:
        """Write ``<name>.stan``, ``data.json`` and ``inits.json``; return the program's path."""
        from cmdstanpy import write_stan_json

        folder, program = Path(folder), f"{self.name}.stan"
        require_free(folder, force=force, names=(program, "data.json", "inits.json"))
        with replacing_files(folder) as pending:
            (pending / program).write_text(self.code, encoding="utf-8")
            write_stan_json(str(pending / "data.json"), self.data)
            write_stan_json(str(pending / "inits.json"), self.inits)
        return folder / program


def stan_inputs(model: str, data: Any, **options: Any) -> StanInputs:
    """Return what a fit would hand to Stan, without running it.

    Parameters
    ----------
    model
        The kind of fit, such as ``cohorts``, ``curve`` or ``mixture``.
    data, **options
        As for the model's ``fit_*`` function.

    Examples
    --------
    >>> vbg.stan_inputs("cohorts", vbg.example_path()).write("plaice")  # doctest: +SKIP
    """
    require_choice("model", model, MODELS)
    function: Any = MODELS[model].function()
    inputs, settings = function.prepare(data, **options)
    settings = replace(settings, engine=select_engine(settings.engine).name)
    with threadpool_limits(1):
        problem = with_program(MODELS[model].fit_class().problem(inputs, settings), settings)
    code = problem.source or whole_source(stan_program(problem.program))
    inits = problem.layout.named(problem.starts()[0])
    return StanInputs(problem.program, code, problem.stan_data(settings), inits)
