"""The embedded engine: stanli, which needs no C++ toolchain."""

import contextlib
import hashlib
import io
import os
import re
import warnings
from collections.abc import Iterator, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import stanli

from vbgbayes.arrays import Array
from vbgbayes.engines.cache import cache_path, compiling
from vbgbayes.engines.protocol import SAMPLE_STATS, Draws, Layout, Sampler, Variables
from vbgbayes.errors import EngineError, InputError
from vbgbayes.files import replacing

_ITERATION = re.compile(r"Chain \[(\d+)\] Iteration:\s*(\d+)")


class EmbeddedEngine:
    name = "embedded"

    def version(self) -> str:
        return f"stanli {version('stanli')}"

    def load(self, program: Path, data: Mapping, layout: Layout | None) -> "EmbeddedTarget":
        """Bind a program to its data, and check its parameters if their layout is known."""
        with _explained(f"load {program.name}"), warnings.catch_warnings():
            # stanli only warns about a function that it lacks, and then drops variables.
            warnings.filterwarnings("error", category=RuntimeWarning, module=__name__)
            model = stanli.Model(mir=_compiled(program), data=dict(data), fast_math=True)
        declared = list(dict.fromkeys(name.split("[")[0] for name in model.constrained_names))
        given = [name for name, shape in layout.shapes.items() if 0 not in shape] if layout else []
        if layout and declared != given:
            raise EngineError(f"{program.name} declares {declared}, but the start gives {given}.")
        return EmbeddedTarget(model, program.name)


class EmbeddedTarget:
    def __init__(self, model: Any, name: str) -> None:
        self.model, self.name = model, name

    def size(self) -> int:
        return int(self.model.n_unconstrained)

    def sample(self, starts: Array, sampler: Sampler) -> Draws:
        total = len(starts) * (sampler.warmup + sampler.draws)
        bar = _progress_bar(total) if sampler.progress else contextlib.nullcontext()
        with _explained(f"sample {self.name}"), bar:
            fit = self.model.sample(
                chains=len(starts),
                inits=starts,
                seed=sampler.seed,
                warmup=sampler.warmup,
                samples=sampler.draws,
                delta=sampler.adapt_delta,
                max_depth=sampler.max_depth,
                parallel_chains=min(sampler.cores, len(starts)),
                metric=sampler.metric,
                inv_metric=sampler.inverse_metric,
                refresh=25 if sampler.progress else 0,
            )
        stats = dict(zip(SAMPLE_STATS.values(), np.moveaxis(fit.sampler_stats, -1, 0), strict=True))
        return Draws({name: fit.draws(name) for name in fit.variables}, stats)

    def climb(self, start: Array) -> Array:
        try:
            return np.array(self.model.optimize(init=start, iter=5000).unconstrained)
        except RuntimeError:
            return start

    def gradients(self, points: Array) -> tuple[Array, Array]:
        densities, slopes = np.full(len(points), -np.inf), np.full(points.shape, np.nan)
        for row, point in enumerate(points):
            with contextlib.suppress(RuntimeError):
                densities[row], slopes[row] = self.model.log_prob_grad(point)
        return densities, slopes

    def outputs(self, points: Array) -> Variables:
        # stanli has no call for this; a chain whose one step is too small to move does it.
        with _explained(f"evaluate {self.name}"):
            fit = self.model.sample(
                chains=len(points),
                inits=points,
                warmup=0,
                samples=1,
                step_size=1e-300,
                adapt_engaged=False,
                max_depth=1,
                parallel_chains=1,
                refresh=0,
            )
        return {name: fit.draws(name)[:, 0] for name in fit.variables}


def _compiled(program: Path) -> str:
    """Return the program in stanli's intermediate form, which takes longer than a small fit."""
    path = cache_path(program, f"{stanli.build_id()} fast").with_suffix(".mir")
    with contextlib.suppress(OSError, UnicodeError):
        checksum, _, text = path.read_bytes().partition(b"\n")
        if checksum == _checksum(text):
            return text.decode()
    # Past a certain size stanli would stop optimising, to save a fraction of a second here.
    os.environ.setdefault("STANLI_NO_O1_FALLBACK", "1")
    with compiling():
        source, folders = program.read_text(encoding="utf-8"), [str(program.parent)]
        compiled = str(stanli.stan_to_mir(source, folders, fast_math=True))
    # The cache only saves time, so a folder that cannot be written is no fault.
    with contextlib.suppress(InputError), replacing(path, force=True) as scratch:
        scratch.write_bytes(_checksum(compiled.encode()) + b"\n" + compiled.encode())
    return compiled


def _checksum(text: bytes) -> bytes:
    return hashlib.sha256(text).hexdigest().encode()


@contextlib.contextmanager
def _explained(action: str) -> Iterator[None]:
    try:
        yield
    except (RuntimeError, RuntimeWarning) as error:
        raise EngineError(f"The embedded engine could not {action}: {error}") from error


@contextlib.contextmanager
def _progress_bar(total: int) -> Iterator[None]:
    """Turn the lines that stanli prints into one bar."""
    from tqdm import tqdm

    reached: dict[str, int] = {}

    class Listener(io.StringIO):
        def write(self, text: str) -> int:
            if match := _ITERATION.match(text):
                reached[match[1]] = int(match[2])
                bar.update(sum(reached.values()) - bar.n)
            return len(text)

    bar = tqdm(total=total, desc="Sampling", unit="draw", leave=False)
    with bar, contextlib.redirect_stdout(Listener()):
        yield
