"""A user's changed copy of a Stan program, run in the place of the model's own."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from vbgbayes.engines import select_engine
from vbgbayes.engines.protocol import Variables
from vbgbayes.engines.source import as_file, whole_source
from vbgbayes.errors import InputError
from vbgbayes.fitting.problem import Problem, variable
from vbgbayes.fitting.settings import Settings
from vbgbayes.resources import stan_program

_COMMENT = re.compile(r"//[^\n]*|/\*.*?\*/", re.DOTALL)
_PARAMETERS = re.compile(r"(?:^|})\s*parameters\s*{[^}]*}")
_SEE = "See what a changed program must keep in docs/extending.md."


def with_program(problem: Problem, settings: Settings) -> Problem:
    """Return the problem under the program of the settings, with starts for its new parameters."""
    if settings.program is None:
        return problem
    origin, bounded = _parameters(problem, settings)
    for name, shape in problem.layout.shapes.items():
        if 0 not in shape and (name not in origin or origin[name].shape != shape):
            raise InputError(f"The program must keep the parameter {name} and its size. {_SEE}")
    if newly_bounded := [name for name in bounded if name in problem.start]:
        raise InputError(f"The program must leave {newly_bounded[0]} without bounds. {_SEE}")
    if bounded and settings.method == "mle":
        raise InputError(
            f"Under maximum likelihood, declare {bounded[0]} without bounds and transform it "
            "yourself: a bound would add a Jacobian to the likelihood."
        )
    # CmdStan takes a bounded parameter's value, and the embedded engine its unbounded transform.
    by_value = bounded if settings.engine == "cmdstan" else []
    new = {name: value * (name in by_value) for name, value in origin.items()}
    jitter = problem.jitter
    if not isinstance(jitter, Mapping):
        jitter = dict.fromkeys(problem.start, jitter)
    own = _COMMENT.sub("", whole_source(stan_program(problem.program)))
    own_names = set(re.findall(r"\w+", own[_parameters_block(own).start() :]))
    return replace(
        problem,
        source=settings.program,
        start={**new, **problem.start},
        other_starts=[{**new, **start} for start in problem.other_starts],
        jitter={name: 0.3 * (name not in by_value) for name in new} | dict(jitter),
        from_mode=problem.from_mode and not by_value,
        scouted=problem.scouted and set(new) <= set(problem.start),
        natural=partial(_with_new, problem.natural, own_names, set(new) - set(problem.start)),
    )


def _parameters_block(code: str) -> re.Match[str]:
    if (block := _PARAMETERS.search(code)) is None:
        raise InputError(f"The program has no parameters block. {_SEE}")
    return block


def _parameters(problem: Problem, settings: Settings) -> tuple[Variables, list[str]]:
    """Return each parameter's value where its transform is zero, and the names of the bounded."""
    # Comments give way to their line breaks, so that Stan's messages keep their line numbers.
    code = _COMMENT.sub(lambda match: "\n" * match[0].count("\n"), str(settings.program))
    declarations = code[: _parameters_block(code).end()] + "\nmodel {}\n"
    with as_file(declarations, problem.program) as path:
        engine: Any = select_engine("embedded")
        target = engine.load(path, problem.stan_data(settings), None)
    size = target.size()
    values = target.outputs(np.outer([0, 1], np.ones(size)))
    if sum(each[0].size for each in values.values()) != size:
        raise InputError(
            "New parameters may be reals, vectors, matrices or arrays, with or without bounds. "
            "Build a simplex or a covariance matrix from them in transformed parameters."
        )
    bounded = [name for name, each in values.items() if not np.allclose(each.T, [0, 1])]
    return {name: each[0] for name, each in values.items()}, bounded


def _with_new(
    natural: Callable, own_names: set[str], new_parameters: set[str], variables: Variables
) -> xr.Dataset:
    try:
        draws = natural(variables)
    except KeyError as error:
        raise InputError(f"The program must keep the variable {error.args[0]}. {_SEE}") from error
    for name, values in variables.items():
        if name in new_parameters or name not in own_names:
            dims = {f"{name}_dim_{axis}": size for axis, size in enumerate(values.shape[2:])}
            taken = name in draws.variables or name in ("chain", "draw")
            new = variable(values, *dims, about="from the changed program, in its units")
            draws[f"stan_{name}" if taken else name] = new
            draws = draws.assign_coords({dim: np.arange(size) + 1 for dim, size in dims.items()})
    return draws
