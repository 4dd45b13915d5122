"""Finding CmdStan, and building each program with it once."""

import os
import re
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

from vbgbayes.engines.cache import cache_path, compiling
from vbgbayes.engines.source import whole_source
from vbgbayes.errors import EngineError
from vbgbayes.files import require_writable

_SUFFIX = ".exe" if sys.platform == "win32" else ""


def find_cmdstan() -> Path | None:
    """Return the folder of a built CmdStan where cmdstanpy would look for one."""
    if not os.environ.get("CMDSTAN") and not (Path.home() / ".cmdstan").is_dir():
        return None  # Spares most users the import.
    import cmdstanpy

    try:
        folder = Path(cmdstanpy.cmdstan_path())
    except ValueError:
        return None
    return folder if (folder / "bin" / f"stanc{_SUFFIX}").is_file() else None


def cmdstan_version(folder: Path) -> tuple[int, ...]:
    """Return the version that CmdStan's makefile states, or () if it states none."""
    makefile = (folder / "makefile").read_text(encoding="utf-8", errors="replace")
    match = re.search(r"CMDSTAN_VERSION := (\d+)\.(\d+)\.(\d+)", makefile)
    return tuple(int(part) for part in match.groups()) if match else ()


def is_usable(folder: Path) -> bool:
    """Say whether this CmdStan is recent enough for the programs and for cmdstanpy."""
    oldest = (2, 35) if version("cmdstanpy").startswith("1.") else (2, 37)
    return cmdstan_version(folder) >= oldest


def cached_executable(program: Path, cmdstan: Path) -> Path:
    """Return where the executable of this source and this CmdStan belongs."""
    # Executables link to libraries inside CmdStan's folder, so its place is part of the key.
    return cache_path(program, f"{cmdstan} {cmdstan_version(cmdstan)}").with_suffix(_SUFFIX)


def executable(program: Path, cmdstan: Path) -> Path:
    """Return the program's executable, compiling it first if the cache lacks it."""
    from filelock import FileLock

    target = cached_executable(program, cmdstan)
    if target.is_file():
        return target
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        require_writable(target.parent)
        with compiling(), FileLock(target.parent / "lock"):
            if not target.is_file():
                _compile(program, target)
    except OSError as error:
        raise EngineError(
            f"Cannot compile into {target.parent}: {error}. "
            "Set VBGBAYES_CACHE to a folder that you can write to."
        ) from error
    return target


def _compile(program: Path, target: Path) -> None:
    import cmdstanpy

    notice = f"Compiling {program.name} with CmdStan. This takes a minute or two, and happens once."
    print(notice, file=sys.stderr, flush=True)
    # Built aside and renamed, so an interrupted build never looks finished.
    with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
        # One file: cmdstanpy 1.3 passes no include path, and make splits one at its spaces.
        source = Path(scratch) / program.name
        source.write_text(whole_source(program), encoding="utf-8")
        try:
            built = cmdstanpy.compile_stan_file(source)
        except (ValueError, RuntimeError) as error:
            detail = "\n".join(str(error).strip().splitlines()[-15:])
            raise EngineError(
                f"CmdStan could not compile {program.name}. Check that make and a C++ compiler "
                f"work, or use the embedded engine (--engine embedded).\n{detail}"
            ) from error
        Path(built).replace(target)
