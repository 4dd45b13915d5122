"""The CmdStan engine, through cmdstanpy."""

import contextlib
import logging
import subprocess
import tempfile
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import cmdstanpy
import numpy as np

from vbgbayes.arrays import Array
from vbgbayes.engines.cmdstan_build import cmdstan_version, executable
from vbgbayes.engines.protocol import SAMPLE_STATS, Draws, Layout, Sampler, Variables
from vbgbayes.errors import EngineError

_ALL_DIGITS = 17


class CmdStanEngine:
    name = "cmdstan"

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def version(self) -> str:
        number = ".".join(map(str, cmdstan_version(self.folder)))
        return f"CmdStan {number}, cmdstanpy {cmdstanpy.__version__}"

    def load(self, program: Path, data: Mapping[str, Any], layout: Layout) -> "CmdStanTarget":
        with _chatter_held_back():
            return CmdStanTarget(executable(program, self.folder), data, layout)


class CmdStanTarget:
    def __init__(self, exe_file: Path, data: Mapping[str, Any], layout: Layout) -> None:
        try:
            self.model = cmdstanpy.CmdStanModel(exe_file=str(exe_file))
        except (RuntimeError, ValueError) as error:
            raise EngineError(f"Cannot run {exe_file}: {error} Try --engine embedded.") from error
        self.data, self.layout = dict(data), layout

    def sample(self, starts: Array, sampler: Sampler) -> Draws:
        # From a thread, so that after Ctrl-C the chains end before their folder is removed.
        with self._run("sample") as folder, ThreadPoolExecutor(1) as thread:
            fit = thread.submit(
                self.model.sample,
                data=self.data,
                chains=len(starts),
                # Chains left in a queue would still start after Ctrl-C.
                parallel_chains=len(starts),
                inits=[self.layout.named(start) for start in starts],
                seed=sampler.seed,
                iter_warmup=sampler.warmup,
                iter_sampling=sampler.draws,
                adapt_delta=sampler.adapt_delta,
                max_treedepth=sampler.max_depth,
                metric=sampler.metric,
                inv_metric=sampler.inverse_metric,
                show_progress=sampler.progress,
                sig_figs=12,
                output_dir=folder,
            ).result()
            columns = fit.method_variables()
            stats = {name: np.array(columns[column].T) for column, name in SAMPLE_STATS.items()}
            return Draws(_by_chain(fit, len(starts)), stats)

    def climb(self, start: Array) -> Array:
        with contextlib.suppress(EngineError), self._run("optimize") as folder:
            mode = self.model.optimize(
                data=self.data,
                inits=self.layout.named(start),
                seed=1,
                algorithm="lbfgs",
                iter=5000,
                require_converged=False,
                sig_figs=_ALL_DIGITS,
                output_dir=folder,
            )
            return self.layout.flatten(self.layout.named(start) | _filled(mode.stan_variables()))
        return start

    def gradients(self, points: Array) -> tuple[Array, Array]:
        try:
            table = self._log_prob(points)
        except EngineError:
            # One rejected point fails the whole call, so find it by halves.
            if len(points) == 1:
                return np.array([-np.inf]), np.full(points.shape, np.nan)
            halves = [self.gradients(half) for half in np.array_split(points, 2)]
            densities, slopes = zip(*halves, strict=True)
            return np.concatenate(densities), np.concatenate(slopes)
        return table[:, 0], table[:, 1:]

    def outputs(self, points: Array) -> Variables:
        with self._run("evaluate") as folder:
            fit = self.model.sample(
                data=self.data,
                chains=len(points),
                inits=[self.layout.named(point) for point in points],
                seed=1,
                fixed_param=True,
                adapt_engaged=False,
                iter_sampling=1,
                show_progress=False,
                sig_figs=_ALL_DIGITS,
                output_dir=folder,
            )
            return {name: values[:, 0] for name, values in _by_chain(fit, len(points)).items()}

    def _log_prob(self, points: Array) -> Array:
        # cmdstanpy's own log_prob starts a process for each point; a Hessian needs hundreds.
        with self._run("differentiate") as folder:
            data, inputs, output = (Path(folder) / name for name in ("d.json", "p.csv", "o.csv"))
            cmdstanpy.write_stan_json(str(data), self.data)
            # As a Stan CSV: CmdStan scrambles a JSON matrix of unconstrained points.
            header = ",".join(self.layout.columns())
            np.savetxt(inputs, points, "%.17g", ",", header=header, comments="")
            command = [self.model.exe_file, "log_prob", f"constrained_params={inputs}"]
            command += ["jacobian=0", "data", f"file={data}"]
            command += ["output", f"file={output}", f"sig_figs={_ALL_DIGITS}"]
            done = subprocess.run(command, capture_output=True, text=True, check=False)
            if done.returncode:
                raise RuntimeError(done.stderr)
            return np.loadtxt(output, delimiter=",", comments=("#", "lp__"), ndmin=2)

    @contextlib.contextmanager
    def _run(self, action: str) -> Iterator[str]:
        try:
            with tempfile.TemporaryDirectory(prefix="vbgbayes-") as folder, _chatter_held_back():
                yield folder
        except (RuntimeError, ValueError) as error:
            lines = str(error).split("Command and output files")[0].strip().splitlines()
            detail = "\n".join(list(dict.fromkeys(lines))[:10])
            raise EngineError(f"CmdStan could not {action} {self.model.name}: {detail}") from error


def _filled(variables: Mapping[str, Any]) -> Variables:
    return {name: np.asarray(values) for name, values in variables.items() if np.size(values)}


def _by_chain(fit: Any, chains: int) -> Variables:
    found = _filled(fit.stan_variables())
    return {name: values.reshape(chains, -1, *values.shape[1:]) for name, values in found.items()}


@contextlib.contextmanager
def _chatter_held_back() -> Iterator[None]:
    """Keep cmdstanpy's log off the terminal: failures are raised and the fit reports the rest."""
    logger: logging.Logger = cmdstanpy.utils.get_logger()
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled
