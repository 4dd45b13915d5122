"""Writing files without loss: atomically, never over others unasked, and safe in spreadsheets."""

import contextlib
import os
import re
import secrets
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from vbgbayes.errors import InputError
from vbgbayes.stopping import unwinding_on_sigterm

if TYPE_CHECKING:
    import pandas as pd

_RESULTS = ("fit.nc", "run.json", "summary.csv", "report.html")
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


def require_free(folder: Path, *, force: bool, names: tuple[str, ...] = _RESULTS) -> None:
    """Refuse, before any long work, a folder that holds results or cannot be made."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"{existing} is a file. Give --out a folder.")
    if (held := [name for name in names if (folder / name).exists()]) and not force:
        raise InputError(
            f"{folder} already holds results ({held[0]}). "
            "Choose another --out, or replace them with --force."
        )
    try:
        require_writable(existing)
    except OSError as error:
        raise InputError(f"Cannot write in {existing}: {error.strerror}. Change --out.") from error


def require_writable(folder: Path) -> None:
    """Raise `OSError` if no file can be made here. On Windows, `tempfile` would try for hours."""
    probe = _scratch_in(folder)
    probe.touch(exist_ok=False)
    probe.unlink()


def _scratch_in(folder: Path) -> Path:
    return folder / f".{secrets.token_hex(4)}.part"


@contextlib.contextmanager
def replacing(path: Path, *, force: bool) -> Iterator[Path]:
    """Yield a scratch path that becomes ``path`` only if the block finishes."""
    if path.exists() and not force:
        raise InputError(
            f"{path} exists. Choose another name, or replace it with force=True (--force)."
        )
    scratch = _scratch_in(path.parent)
    with unwinding_on_sigterm():
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            scratch.replace(path)
        except OSError as error:
            raise _unwritten(path, error) from error
        finally:
            with contextlib.suppress(OSError):
                scratch.unlink()


@contextlib.contextmanager
def replacing_files(folder: Path, outdated: Iterable[str] = ()) -> Iterator[Path]:
    """Yield a scratch folder whose files then enter ``folder``: all of them, or none.

    They replace files of their names and the ``outdated`` ones. If one of those cannot be moved,
    as when a spreadsheet holds it open, both sets stay whole and the error says where they are.
    """
    # Not mkdtemp: on Windows, files made in its folders stay private to their owner.
    token = secrets.token_hex(4)
    pending, earlier = folder / f"new-results-{token}", folder / f"earlier-results-{token}"
    made = [place for place in (folder, *folder.parents) if not place.exists()]
    with unwinding_on_sigterm():
        try:
            pending.mkdir(parents=True)
            yield pending
        except BaseException as error:
            shutil.rmtree(pending, ignore_errors=True)
            with contextlib.suppress(OSError):
                for place in made:
                    place.rmdir()
            cause = error.__cause__ if isinstance(error, InputError) else error
            if isinstance(cause, OSError):
                raise _unwritten(folder, cause) from cause
            raise
        _move_in(folder, pending, earlier, outdated)


def _unwritten(path: Path, error: OSError) -> InputError:
    return InputError(
        f"Cannot write {path}: {error.strerror or error}. Nothing was replaced. "
        "Check the free space and your rights there, or write elsewhere."
    )


def _move_in(folder: Path, pending: Path, earlier: Path, outdated: Iterable[str]) -> None:
    new = [path.name for path in pending.iterdir()]
    old = [name for name in {*new, *outdated} if (folder / name).is_file()]
    moves = [(folder / name, earlier / name) for name in sorted(old, key=_rank, reverse=True)]
    moves += [(pending / name, folder / name) for name in sorted(new, key=_rank)]
    begun = []
    try:
        earlier.mkdir()
        for source, target in moves:
            begun.append((source, target))
            source.replace(target)
    except BaseException as error:
        where = "as they were" if _undone(begun, earlier) else f"there and in {earlier}"
        if not isinstance(error, OSError):
            raise
        raise InputError(
            f"Cannot replace {folder / begun[-1][0].name if begun else folder}: "
            f"{error.strerror or error}. Is it open in another program? The earlier results are "
            f"{where}, and the new ones are in {pending}."
        ) from error
    for scratch in (earlier, pending):
        shutil.rmtree(scratch, ignore_errors=True)


def _rank(name: str) -> tuple[bool, bool, str]:
    """Order files so that ``run.json``, which marks a folder as complete, arrives last."""
    return name == "run.json", not name.endswith(".json"), name


def _undone(moves: list[tuple[Path, Path]], earlier: Path) -> bool:
    try:
        for source, target in reversed(moves):
            if not source.exists():
                target.replace(source)
        if moves:
            earlier.rmdir()
    except OSError:
        return False
    return True


def write_csv(table: "pd.DataFrame", path: Path, *, force: bool = False) -> None:
    """Write a table without its index. Text that a spreadsheet would run gets a leading quote."""
    safe = table.copy()
    for position, dtype in enumerate(table.dtypes):
        if dtype.kind not in "biufc":
            safe.isetitem(position, table.iloc[:, position].astype(object).map(_as_text))
    with replacing(path, force=force) as scratch:
        header = [_as_text(str(name)) for name in table.columns]
        safe.to_csv(scratch, index=False, header=header, float_format="%.10g", encoding="utf-8")


def _as_text(value: object) -> object:
    if isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value):
        return f"'{value}"
    return value
