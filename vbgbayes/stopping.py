"""Ending in good order when the process is asked to stop."""

import contextlib
import signal
import threading
from collections.abc import Iterator

TERMINATED = 128 + signal.SIGTERM


@contextlib.contextmanager
def unwinding_on_sigterm() -> Iterator[None]:
    """Turn SIGTERM into ``SystemExit`` within the block, so that its clean-up runs.

    Elsewhere the signal ends the process at once, which a Python handler could not do while Stan
    runs. A program's own handler is left alone.
    """
    in_main = threading.current_thread() is threading.main_thread()
    if not in_main or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return

    def stop(*_: object) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)  # A second one must not cut the clean-up.
        raise SystemExit(TERMINATED)

    signal.signal(signal.SIGTERM, stop)
    try:
        yield
    finally:
        # Raised again, as a finalizer or a library may have swallowed it.
        if signal.signal(signal.SIGTERM, signal.SIG_DFL) == signal.SIG_IGN:
            raise SystemExit(TERMINATED)
