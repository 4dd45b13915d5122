"""The user's cache of compiled programs, keyed by their source and their compiler."""

import hashlib
import os
import platform
import re
from pathlib import Path

from platformdirs import user_cache_path

_INCLUDE = re.compile(r"^\s*#include\s+\"?([\w./-]+)", re.MULTILINE)


def cache_folder() -> Path:
    """Return where compiled programs are kept; ``VBGBAYES_CACHE`` moves it."""
    return Path(os.environ.get("VBGBAYES_CACHE") or user_cache_path("vbgbayes"))


def cache_path(program: Path, compiler: str) -> Path:
    """Return the place, without a suffix, of this source as built by this compiler."""
    key = hashlib.sha256(f"{compiler} {platform.machine()}".encode())
    for source in source_files(program):
        key.update(source.read_bytes())
    return cache_folder() / f"{program.stem}-{key.hexdigest()[:16]}" / program.stem


def source_files(program: Path) -> list[Path]:
    """Return the program and every file that it includes."""
    found = [program]
    for source in found:
        for name in _INCLUDE.findall(source.read_text(encoding="utf-8")):
            if program.parent / name not in found:
                found.append(program.parent / name)
    return found
