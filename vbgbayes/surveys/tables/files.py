"""From a path to the bytes of the tables in it, unpacked within the size limits."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import Any

import pyarrow as pa

from vbgbayes.errors import InputError
from vbgbayes.surveys import limits

ZIP = b"PK\x03\x04"
OPENERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
    b"\x28\xb5\x2f\xfd": lambda packed: pa.CompressedInputStream(packed, "zstd"),
}
TABLE_ENDINGS: tuple[str, ...] = (".csv", ".tsv", ".tab", ".xlsx", ".xls", ".ods", ".parquet")
TABLE_ENDINGS += (".gz", ".zst", ".rda", ".rdata", ".rds")
TEXT_ENDINGS = (".txt", ".dat")
PROSE_NAMES = ("disclaimer", "readme", "licen", "citation")
UNPACKING_ERRORS = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def read_bytes(path: Path) -> bytes:
    """Read a file, or say why that cannot be done."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name the files in it.")
        if (size := path.stat().st_size) > limits.MAX_FILE_BYTES:
            raise InputError(
                f"{path.name} holds {size / 1e6:,.0f} MB, above the limit of "
                f"{limits.MAX_FILE_BYTES / 1e6:,.0f} MB a file. Split it, for example by year."
            )
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check its name and folder.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be opened: {error.strerror}.") from None


def unpack(name: str, data: bytes) -> list[tuple[str, bytes]]:
    """Return the name and content of each table in a file, which need not be packed."""
    plausible = max(limits.ALWAYS_UNPACKED_BYTES, limits.MAX_PACKING_RATIO * len(data))
    allowed = min(limits.MAX_FILE_BYTES, plausible)
    try:
        data = _decompress(name, data, allowed)
        if not data.startswith((ZIP, b"PK\x05\x06")):
            return [(name, data)]
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > allowed:
                raise _too_large(name, allowed)
            if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                return [(name, data)]  # a workbook is a zip too
            members = _table_members(name, archive.namelist())
            titles = [name if len(members) == 1 else f"{name}:{member}" for member in members]
            parts = [_decompress(name, archive.read(m), allowed // len(members)) for m in members]
            return list(zip(titles, parts, strict=True))
    except UNPACKING_ERRORS:
        raise InputError(f"{name} is damaged or cut short. Download or pack it again.") from None
    except RuntimeError:
        raise InputError(
            f"{name} needs a password or an unusual zip method. Unpack it first."
        ) from None


def _decompress(name: str, data: bytes, allowed: int) -> bytes:
    opener = next((OPENERS[magic] for magic in OPENERS if data.startswith(magic)), None)
    if opener is None:
        return data
    unpacked = io.BytesIO()
    with opener(io.BytesIO(data)) as stream:
        while block := stream.read(1 << 22):
            unpacked.write(block)
            if unpacked.tell() > allowed:
                raise _too_large(name, allowed)
    return unpacked.getvalue()


def _table_members(name: str, members: list[str]) -> list[str]:
    shown = [m for m in members if not PurePosixPath(m).name.startswith(".")]
    plain = [m for m in shown if not any(word in m.lower() for word in PROSE_NAMES)]
    tables = [m for m in shown if m.lower().endswith(TABLE_ENDINGS)]
    tables = tables or [m for m in plain if m.lower().endswith(TEXT_ENDINGS)]
    if not tables:
        raise InputError(
            f"{name} holds no CSV, Excel or Parquet file. Unpack it and name the table."
        )
    return tables


def _too_large(name: str, allowed: int) -> InputError:
    return InputError(
        f"{name} unpacks to more than {allowed / 1e6:,.0f} MB, the limit for a file of its size. "
        "If it really is a survey, unpack it and split it, for example by year."
    )
