"""What is released keeps working: a removal or a change fails here, and an addition passes.

Each JSON file lists the names, signatures and flags of one release. At a release, run this file as
a script, with the new record's name as its argument.
"""

import argparse
import dataclasses
import inspect
import json
import re
import sys
from functools import cache
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest

from vbgbayes.cli.main import COMMANDS, build_parser

RECORDS = sorted(Path(__file__).parent.glob("*.json"))
# Import paths that the manual, the notebooks or the docstrings name.
MODULES = ["", ".dynamics", ".dynamics.tags", ".dynamics.assessment", ".surveys", ".plots"]
MODULES += [".plots.dynamics", ".plots.style"]
# Users meet these as results. Their members are public; their modules are not, and may move.
RESULTS = {
    "Loo": "checks.loo",
    "Jackknife": "checks.jackknife",
    "Checks": "checks.verdicts",
    "ManyFits": "batch.outcomes",
    "Diagnostics": "fitting.diagnostics",
    "Settings": "fitting.settings",
    "Run": "fitting.fit",
    "Ranking": "checks.ranking",
    "ComponentComparison": "checks.components",
    "StanInputs": "models.stan_inputs",
    "SimulatedSurvey": "models.cohorts.simulation",
    "SimulatedLengths": "models.mixtures.simulate",
}


def public_objects():
    for path in MODULES:
        module = import_module(f"vbgbayes{path}")
        own = [n for n, v in vars(module).items() if getattr(v, "__module__", 0) == module.__name__]
        for name in getattr(module, "__all__", [name for name in own if name[0] != "_"]):
            yield f"{module.__name__}.{name}", getattr(module, name)
    for name, path in RESULTS.items():
        yield name, getattr(import_module(f"vbgbayes.{path}"), name)


def arguments(function):
    """Return ``name``, ``name=default``, ``*`` and so on, as a signature writes them."""
    signature = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    words = [re.sub(" at 0x[0-9a-fA-F]+", "", str(each)) for each in bare]
    named = [each.kind == each.KEYWORD_ONLY for each in bare]
    return [*words[: named.index(True)], "*", *words[named.index(True) :]] if any(named) else words


@cache
def python_surface():
    found = {}
    for name, value in public_objects():
        found[name] = arguments(value) if inspect.isfunction(value) else None
        if not inspect.isclass(value) or issubclass(value, BaseException):
            continue
        frame = issubclass(value, pd.DataFrame)  # What it inherits is for pandas to keep.
        found[name] = None if frame else arguments(value)
        fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
        for member in {*(vars if frame else dir)(value), *(field.name for field in fields)}:
            if not member.startswith("_"):
                held = getattr(value, member, None)
                found[f"{value.__name__}.{member}"] = (
                    arguments(held) if inspect.isfunction(held) or inspect.ismethod(held) else None
                )
    return found


def flags(parser, prefix):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, command in action.choices.items():
                yield from flags(command, f"{prefix} {name}")
        elif not isinstance(action, argparse._HelpAction):
            record = {"default": repr(action.default), "nargs": action.nargs}
            record |= {"required": action.required, "choices": list(action.choices or [])}
            place = action.option_strings or [parser._get_positional_actions().index(action)]
            yield from ((f"{prefix} {flag}", record) for flag in place)


@cache
def command_surface():
    return dict(pair for name in COMMANDS for pair in flags(build_parser(name), "vbgbayes"))


def accepts_every_call(now, then):
    """Say whether each call that suited the signature ``then`` means the same ``now``."""
    if now is None or then is None:
        return now == then
    stop = next((place for place, word in enumerate(then) if word[0] == "*"), len(then))
    added = set(now) - set(then)
    return (
        now[:stop] == then[:stop]
        and set(then) - {"*"} <= set(now)
        and all("=" in word or word[0] == "*" for word in added)
    )


def takes_every_value(now, then):
    return (
        (now["default"], now["nargs"]) == (then["default"], then["nargs"])
        and now["required"] <= then["required"]
        and (not now["choices"] or set() < set(then["choices"]) <= set(now["choices"]))
    )


@pytest.mark.parametrize("record", RECORDS, ids=lambda path: path.stem)
@pytest.mark.parametrize(
    ("part", "surface", "holds"),
    [
        ("python", python_surface, accepts_every_call),
        ("commands", command_surface, takes_every_value),
    ],
)
def test_nothing_released_is_removed_or_changed(record, part, surface, holds):
    released, now = json.loads(record.read_text(encoding="utf-8"))[part], surface()
    assert [name for name in released if name not in now] == []
    assert {n: (then, now[n]) for n, then in released.items() if not holds(now[n], then)} == {}


@pytest.mark.parametrize(
    ("changed", "passes"),
    [
        (lambda a, b=1, new=0, *, newer=0, c=2: 0, True),
        (lambda a, new=0, b=1, *, c=2: 0, False),
        (lambda a, *, b=1, c=2: 0, False),
        (lambda a, b=1, *, c=3: 0, False),
        (lambda a, b=1, *, c=2, new: 0, False),
        (lambda a, b=1: 0, False),
    ],
)
def test_only_additions_pass(changed, passes):
    assert accepts_every_call(arguments(changed), ["a", "b=1", "*", "c=2"]) == passes


if __name__ == "__main__":
    parts = [
        f'"{part}": {{\n'
        + ",\n".join(f'"{name}": {json.dumps(found[name])}' for name in sorted(found))
        + "\n}"
        for part, found in (("python", python_surface()), ("commands", command_surface()))
    ]
    with Path(__file__).with_name(f"{sys.argv[1]}.json").open("x", encoding="utf-8") as file:
        file.write("{" + ",\n".join(parts) + "}\n")
