"""What went into two fits differently: data, options, priors and versions."""

import hashlib
import inspect
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

import pandas as pd

from vbgbayes.fitting.fit import Fit
from vbgbayes.messages import as_message
from vbgbayes.models import MODELS
from vbgbayes.storage.results import run_record

# A section, what differs, and its old and new value. None stands for its absence.
Change = tuple[str, str, Any, Any]
# Saved under another name than their keyword's. All other such options are derived from the data.
_RENAMED = ("reference_day", "adjusted", "population")
_HARMLESS = ("out", "force", "verbose", "no_report", "cores", "progress", "workers", "prior")
# Columns that are numbered or scaled over all years, so that a new year moves those of the old.
_BOOKKEEPING = ["sample", "abundance", "weight", "effective_weight", "seen", "pattern"]


def changes(old: Fit, new: Fit) -> Iterator[Change]:
    """Yield all that differs between two fits of one kind, but for their results."""
    before, after = _record(old), _record(new)
    if not (before["files"] and after["files"]):
        del before["files"], after["files"]  # DataFrames, or a fit from before the checksums
    for section in before:
        yield from _differences(section, before[section], after[section])
        if section == "data":
            yield from _revisions(old, new)
    if old.run.command and new.run.command:
        told = {*before["options"], *_HARMLESS}
        yield from _differences("options", _flags(old, told), _flags(new, told))


def _differences(section: str, old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[Change]:
    for name in {**old, **new}:
        before, after = old.get(name), new.get(name)
        if isinstance(before, Mapping) and isinstance(after, Mapping):
            inner = _differences(section, before, after)
            yield from ((section, f"{name}.{key}", *values) for _, key, *values in inner)  # type: ignore[misc]
        elif _plain(before) != _plain(after):
            yield section, name, before, after


def _plain(value: Any) -> Any:
    """Make a value that was saved equal to one that was not."""
    return [_plain(each) for each in value] if isinstance(value, list | tuple) else value


def _record(fit: Fit) -> dict[str, dict[str, Any]]:
    source, settings, run = fit.inputs.source, asdict(fit.run.settings), run_record(fit)
    named = {*inspect.signature(MODELS[fit.kind].function()).parameters, *_RENAMED}
    if settings["program"]:
        settings["program"] = hashlib.sha256(settings["program"].encode()).hexdigest()
    warned = [*source.warnings, *fit.design_flags(), *fit.diagnostics.warnings]
    return {
        "files": {each["name"]: each["sha256"] for each in source.inputs},
        "data": {"fish": run["n_fish"], "unit": source.unit}
        | {"covariates": list(fit.inputs.tables.get("covariates", ()))[1:] or None}
        | {f"column of {role}": name for role, name in source.columns.items()}
        | {f"rows left out ({why})": count for why, count in source.left_out.items()},
        "options": {name: value for name, value in fit.options.items() if name in named}
        | {name: value for name, value in settings.items() if name not in _HARMLESS}
        | {f"prior of {name}": repr(prior) for name, prior in fit.priors.items() if prior.given},
        "default priors": {name: repr(p) for name, p in fit.priors.items() if not p.given},
        "versions": fit.run.versions,
        "warnings": {"converged": fit.converged}
        | {as_message(text).kind: "warned" for text in warned},
    }


def _flags(fit: Fit, told: set[str]) -> dict[str, str]:
    """Return the command line by flag: it alone holds the options of reading."""
    flags: dict[str, list[str]] = {}
    values: list[str] = []
    for word in fit.run.command:
        if word.startswith("--"):
            flag, _, word = word.partition("=")
            values = flags.setdefault(flag, [])
        values += [word] * bool(word)
    return {
        flag: " ".join(values) or "given"
        for flag, values in flags.items()
        if not told & {name := flag[2:].replace("-", "_"), name.removeprefix("no_")}
    }


def _revisions(old: Fit, new: Fit) -> Iterator[Change]:
    """Name the years that are new, gone or revised in the data as they were fitted."""
    main, files = next(iter(old.inputs.tables)), old.inputs.source.inputs
    same_files = bool(files) and files == new.inputs.source.inputs  # Only options differ then.
    for name in {main, "covariates", "catch"} & set(old.inputs.tables) & set(new.inputs.tables):
        tables = old.inputs.tables[name], new.inputs.tables[name]
        shared = tables[0].columns.intersection(tables[1].columns).difference(_BOOKKEEPING)
        before, after = (_digests(table[shared]) for table in tables)
        revised = [year for year in before if after.get(year, before[year]) != before[year]]
        of = "" if name == main else f" of {name}"
        if None in before or None in after:
            yield from [("data", f"values{of}", None, "revised")] * (
                before != after and not same_files
            )
            continue
        for what, years in (
            ("new years", after.keys() - before.keys()),
            ("years dropped", before.keys() - after.keys()),
            ("years revised", [] if same_files else revised),
        ):
            yield from [("data", f"{what}{of}", None, sorted(map(int, years)))] * bool(years)


def _digests(table: pd.DataFrame) -> dict[Any, int]:
    """Return a digest of each year's rows, whatever their order; without years, of all."""
    numbers = table.select_dtypes(["number", "bool"]).astype(float).round(6)
    labels = table.drop(columns=numbers.columns).astype(object).fillna("").astype(str)
    rows = pd.util.hash_pandas_object(numbers.join(labels), index=False)
    if "year" not in numbers or numbers["year"].isna().any():
        return {None: rows.sum()}
    return rows.groupby(numbers["year"] // 1).sum().to_dict()
