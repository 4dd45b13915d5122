"""The user's cache of compiled programs, keyed by their source and their compiler."""

import hashlib
import os
import platform
import re
from pathlib import Path

from platformdirs import user_cache_path

_INCLUDE = re.compile(r"^[ \t]*#include\s+\"?([\w./-]+).*", re.MULTILINE)


def cache_folder() -> Path:
    """Return where compiled programs are kept; ``VBGBAYES_CACHE`` moves it."""
    return Path(os.environ.get("VBGBAYES_CACHE") or user_cache_path("vbgbayes"))


def cache_path(program: Path, compiler: str) -> Path:
    """Return the place, without a suffix, of this source as built by this compiler."""
    key = hashlib.sha256(f"{compiler} {platform.machine()}".encode())
    key.update(whole_source(program).encode())
    return cache_folder() / f"{program.stem}-{key.hexdigest()[:16]}" / program.stem


def whole_source(program: Path) -> str:
    """Return the program's text with each included file in its place."""

    def expanded(path: Path) -> str:
        text = path.read_text(encoding="utf-8")
        return _INCLUDE.sub(lambda match: expanded(program.parent / match[1]), text)

    return expanded(program)
