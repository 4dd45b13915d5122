"""Writing files without loss: atomically, never over others unasked, and safe in spreadsheets."""

import contextlib
import os
import re
import secrets
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from vbgbayes.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


@contextlib.contextmanager
def replacing(path: Path, *, force: bool) -> Iterator[Path]:
    """Yield a scratch path that becomes ``path`` only if the block finishes."""
    if path.exists() and not force:
        raise InputError(
            f"{path} exists. Choose another name, or replace it with force=True (--force)."
        )
    scratch = path.with_name(f".{secrets.token_hex(4)}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()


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
