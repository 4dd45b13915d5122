"""Imports point one way, and the public names all exist."""

import ast
import inspect
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import vbgbayes as vbg
from vbgbayes.lazy import find
from vbgbayes.models import MODELS

LAYERS = ["surveys", "engines", "fitting", "dynamics", "models", "checks", "storage", "exports"]
LAYERS += ["plots", "report", "batch", "updates", "cli"]
ENTRANCES = ["vbgbayes", "vbgbayes.__main__"]
PACKAGE = Path(vbg.__file__).parent


@pytest.fixture(scope="module")
def nodes():
    trees = {}
    for path in PACKAGE.rglob("*.py"):
        name = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        trees[name.removesuffix(".__init__")] = ast.parse(path.read_text(encoding="utf-8"))
    # Imports inside functions count, and so do those for type checkers.
    return {name: list(ast.walk(tree)) for name, tree in trees.items()}


@pytest.fixture(scope="module")
def imports(nodes):
    def targets(node):
        if isinstance(node, ast.ImportFrom):
            whole = [f"{node.module}.{alias.name}" for alias in node.names]
            return [name if name in nodes else node.module for name in whole]
        return [alias.name for alias in node.names] if isinstance(node, ast.Import) else []

    return {
        name: {target for node in own for target in targets(node) if target in nodes} - {name}
        for name, own in nodes.items()
    }


def test_no_module_imports_a_higher_layer(imports):
    def layer(module):
        folder = [*module.split("."), ""][1]
        return LAYERS.index(folder) if folder in LAYERS else -1

    inner = {name: own for name, own in imports.items() if name not in ENTRANCES}
    assert [(a, b) for a, own in inner.items() for b in own if layer(b) > layer(a)] == []


def test_imports_form_no_circle(imports):
    assert len(list(TopologicalSorter(imports).static_order())) == len(imports)


def test_every_path_given_to_find_exists(nodes):
    paths = [
        node.args[0].value
        for own in nodes.values()
        for node in own
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "find"
        if isinstance(node.args[0], ast.Constant)
    ]
    assert paths
    assert all(callable(find(path)) for path in paths)


def test_every_public_name_has_a_docstring_for_the_reference():
    for module in (vbg, vbg.dynamics):
        assert [name for name in module.__all__ if not getattr(module, name).__doc__] == []


@pytest.mark.parametrize("kind", MODELS)
def test_all_fitting_functions_take_priors_and_settings_alike(kind):
    first, *options, last = inspect.signature(MODELS[kind].function()).parameters.values()
    assert first.kind == first.POSITIONAL_OR_KEYWORD
    assert {option.kind for option in options} == {first.KEYWORD_ONLY}
    assert (options[-1].name, last.kind) == ("priors", last.VAR_KEYWORD)
    assert MODELS[kind].fit_class().kind == kind
    assert {MODELS[kind].function_name, MODELS[kind].class_name} <= set(vbg.__all__)


def test_importing_the_package_loads_nothing_heavy(tmp_path):
    script = "import sys, vbgbayes; print(*{'numpy', 'pandas', 'stanli'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path).strip() == b""
