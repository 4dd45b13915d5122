"""The embedded engine in a process of its own, for callers off the main thread.

stanli 0.24 sets up Stan's autodiff only for the thread that imported it, and crashes on any other.
Thread pools and Dask workers therefore talk to a child process, which gives the same draws.
"""

import os
import pickle
import signal
import subprocess
import sys
import weakref
from collections.abc import Mapping
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from vbgbayes.engines.protocol import Layout
from vbgbayes.errors import EngineError


class ApartEngine:
    name = "embedded"

    def version(self) -> str:
        return f"stanli {version('stanli')}"

    def load(self, program: Path, data: Mapping[str, Any], layout: Layout | None) -> Any:
        target = ApartTarget()
        target.call("load", program, dict(data), layout)
        return target


class ApartTarget:
    """Passes each call of an `EmbeddedTarget`'s methods on to the child."""

    def __init__(self) -> None:
        self.process: Any = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )
        weakref.finalize(self, _stop, self.process)

    def __getattr__(self, method: str) -> Any:
        return partial(self.call, method)

    def call(self, method: str, *arguments: Any) -> Any:
        try:
            pickle.dump((method, arguments), self.process.stdin)
            self.process.stdin.flush()
            answer = pickle.load(self.process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError) as error:
            raise EngineError("The embedded engine's process ended unexpectedly.") from error
        if isinstance(answer, Exception):
            raise answer
        return answer


def _stop(process: "subprocess.Popen[bytes]") -> None:
    process.kill()
    process.communicate()


def _serve() -> None:
    """Answer the parent's calls until it closes the pipe."""
    from vbgbayes.engines.embedded import EmbeddedEngine

    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever Stan prints must stay out of the answers.
    target = None
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        method, arguments = pickle.load(sys.stdin.buffer)
        try:
            if method == "load":
                target, answer = EmbeddedEngine().load(*arguments), None
            else:
                answer = getattr(target, method)(*arguments)
        except Exception as error:
            answer = error
        pickle.dump(answer, answers)
        answers.flush()


if __name__ == "__main__":
    try:
        _serve()
    except (KeyboardInterrupt, BrokenPipeError, pickle.UnpicklingError):  # The parent has ended.
        sys.exit(128 + signal.SIGINT)
