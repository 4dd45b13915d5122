"""The one way to reach a name without importing its module until it is used.

It keeps ``import vbgbayes`` instant, and lets convenience methods such as ``Fit.plot`` hand over to
higher layers, which import theirs.
"""

import ast
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any


def find(path: str) -> Any:
    """Return what a path within the package names, such as ``checks.loo.loo`` or ``load``."""
    module, _, name = f"vbgbayes.{path}".rpartition(".")
    return getattr(import_module(module), name)


def exports(package: str, file: str) -> tuple[Callable[[str], Any], list[str]]:
    """Return the ``__getattr__`` and ``__all__`` of a module, from the imports in its stub.

    ``from . import x`` offers a submodule, which stays out of ``__all__``.
    """
    stub = ast.parse(Path(file).with_suffix(".pyi").read_text(encoding="utf-8"))
    imports = [node for node in stub.body if isinstance(node, ast.ImportFrom)]
    homes = {alias.name: node.module for node in imports for alias in node.names}

    def attribute(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        home = homes[name]
        return getattr(import_module(home), name) if home else import_module(f"{package}.{name}")

    return attribute, sorted(name for name, home in homes.items() if home)
