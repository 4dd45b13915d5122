"""One fit for each group, side by side and resumable."""

import contextvars
import json
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import fields, replace
from inspect import signature
from pathlib import Path
from typing import Any, cast

import pandas as pd

from vbgbayes.arguments import require_choice
from vbgbayes.batch.folders import Labels, fingerprint, folder_names, read_stamp, store_group
from vbgbayes.batch.outcomes import GroupOutcome, ManyFits
from vbgbayes.errors import RAISE_WARNINGS, EngineError, FitWarning, InputError, warn
from vbgbayes.files import replacing, replacing_files, require_free, write_csv
from vbgbayes.fitting import Fit, Settings
from vbgbayes.fitting.parallel import results_as_finished
from vbgbayes.fitting.summary import parameter_attributes
from vbgbayes.models import MODELS
from vbgbayes.models.observation.ageing import read_ageing_error
from vbgbayes.models.observation.gear import read_selectivity
from vbgbayes.storage import results
from vbgbayes.storage.results import MANIFEST, OVERVIEWS
from vbgbayes.surveys import read_table
from vbgbayes.surveys.source import FILE_OPTIONS

# They change how a fit runs, not what it gives.
_HARMLESS = ("cores", "progress")


def fit_many(
    data: Any,
    by: str | Sequence[str],
    model: str = "cohorts",
    *,
    out: str | Path | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    force: bool = False,
    report: bool = True,
    on_finish: Callable[[Labels, GroupOutcome], None] | None = None,
    command: Sequence[str] = (),
    **options: Any,
) -> ManyFits:
    """Fit one model to each group of the data.

    A group that fails is recorded, and the rest go on. Every group gets the same seed, so its fit
    is the one that it would get alone, whatever the workers.

    Parameters
    ----------
    data
        A file, a DataFrame, or what a ``read_*`` function returned with ``keep=by``.
    by
        The columns that define a group.
    model
        The kind of fit, such as ``cohorts``, ``curve``, ``annuli`` or ``weight_at_age``.
    out
        Write each group into a folder of its own here, with combined tables and an overview.
        Called again, it fits only the groups that are not finished; ``force`` fits all again.
    executor, workers
        Any `concurrent.futures` executor, or else how many local processes.
    on_finish
        Called with each group's labels and outcome as it ends.
    command
        The command line to record in each fit.
    **options
        Of the model's ``fit_*`` function.

    Examples
    --------
    >>> vbg.fit_many("survey.csv", by=["species", "sex"], out="results")  # doctest: +SKIP
    """
    require_choice("model", model, [name for name, each in MODELS.items() if each.reader_name])
    names = [name.strip() for name in by.split(",")] if isinstance(by, str) else list(by)
    if not names or not all(names):
        raise InputError("by must name one or more columns, as in species,sex.")
    if not hasattr(data, "source"):
        data = _read(model, data, names, options)
    groups, folder = data.split(names), None if out is None else Path(out)
    # The workers get tables in the place of these files.
    inputs = data.source.with_files(*map(options.get, FILE_OPTIONS)).inputs
    options = _for_workers(options, folder, force)
    essential = {name: value for name, value in options.items() if name not in _HARMLESS}
    marks = {key: fingerprint({"data": each, model: essential}) for key, each in groups.items()}
    places = {key: Path(out or "", name) for key, name in folder_names(names, list(groups)).items()}
    stamps = {key: read_stamp(places[key], marks[key]) for key in groups if folder and not force}
    outcomes = {key: GroupOutcome(s, places[key], resumed=True) for key, s in stamps.items() if s}
    earlier = results.nested_results(folder) if folder and force else []
    if folder:
        with replacing(folder / MANIFEST, force=True) as scratch:
            scratch.write_text(json.dumps({"model": model, "by": names, "seed": options["seed"]}))

    waiting = [labels for labels in groups if labels not in outcomes]
    origin = (list(command), inputs)
    tasks = [(model, groups[g], options, origin, bool(folder), report) for g in waiting]
    for position, result in results_as_finished(_fit_group, tasks, executor, workers):
        labels = waiting[position]
        if isinstance(result, Exception):
            expected = isinstance(result, InputError | EngineError)
            outcomes[labels] = GroupOutcome({}, error=str(result) if expected else repr(result))
        elif isinstance(result[1], Fit):
            outcomes[labels] = GroupOutcome(result[0], result[1])
        else:
            try:
                store_group(places[labels], result[1], result[0] | {"fingerprint": marks[labels]})
                outcomes[labels] = GroupOutcome(result[0], places[labels])
            except InputError as error:
                outcomes[labels] = GroupOutcome({}, error=str(error))
        if on_finish:
            on_finish(labels, outcomes[labels])
    fits = ManyFits(names, {labels: outcomes[labels] for labels in groups})
    if folder:
        _write_overview(fits, folder)
        if len(fits):
            results.remove_results(set(earlier) - set(places.values()))
    if any(outcome.status != "converged" for outcome in outcomes.values()):
        warn(FitWarning, f"{fits!r} See its groups().")
    return fits


def _read(model: str, data: Any, by: list[str], options: dict[str, Any]) -> Any:
    """Read the data as the model's own function would, with the options that are for that."""
    reader, function = MODELS[model].reader(), cast(Any, MODELS[model].function())
    accepted = set(signature(reader).parameters)
    shared = accepted & set(signature(function).parameters) - {"ages", "years", "aged"}
    reading = {name: options.pop(name) for name in shared if name in options}
    if "all_quarters" in accepted and (options.get("timing") or options.get("adjust")):
        reading["all_quarters"] = True
    return reader(data, keep=[*by, *function.columns(options)], **reading)


def _for_workers(options: dict[str, Any], folder: Path | None, force: bool) -> dict[str, Any]:
    """Settle the seed, refuse bad settings once for all groups, and read any files here."""
    options = options | {"cores": options.get("cores") or 1, "progress": False}
    if folder:
        resuming = (folder / MANIFEST).is_file()
        require_free(folder, force=force or resuming, names=("fit.nc", *OVERVIEWS))
        if resuming and not force and options.get("seed") is None:
            try:
                options["seed"] = json.loads((folder / MANIFEST).read_text())["seed"]
            except (ValueError, KeyError, TypeError):
                damaged = f"{folder / MANIFEST} is damaged. Give --seed or --force."
                raise InputError(damaged) from None
    settings: Any = {each.name: options.get(each.name) for each in fields(Settings)}
    checked = Settings.from_keywords(settings)
    options["seed"] = checked.seed
    if options.pop("program", None) is not None:
        options["program"] = checked.program
    if isinstance(options.get("covariates"), str | Path):
        options["covariates"] = read_table(options["covariates"])
    if options.get("ageing_error") is not None:
        error = read_ageing_error(options["ageing_error"])
        options["ageing_error"] = error["cv"] if "cv" in error else pd.DataFrame(error)
    if isinstance(options.get("selectivity"), str | Path):
        gear = read_selectivity(options["selectivity"])[0]
        if "lengths" in gear:
            table = {"length": gear["lengths"], "selectivity": gear["values"]}
            options["selectivity"] = pd.DataFrame(table)
    return options


def _fit_group(
    model: str, data: Any, options: dict[str, Any], origin: tuple, as_files: bool, report: bool
) -> tuple[dict[str, Any], Fit | dict[str, bytes]]:
    """Run on a worker. Files go back as bytes, since it may share no disk with the caller."""
    context = contextvars.copy_context()
    context.run(RAISE_WARNINGS.set, False)
    fit = context.run(MODELS[model].function(), data, **options)
    command, inputs = origin
    fit.run = replace(fit.run, command=command)
    fit.inputs = replace(fit.inputs, source=fit.inputs.source.with_inputs(*inputs))
    summary = fit.summary().assign(unit=parameter_attributes(fit.draws)["unit"]).reset_index()
    record = {"run": results.run_record(fit), "summary": summary.to_dict("list")}
    if not as_files:
        return record, fit
    with tempfile.TemporaryDirectory(prefix="vbgbayes-") as scratch:
        names = results.write_results(fit, scratch, report=report)
        return record, {name: (Path(scratch) / name).read_bytes() for name in names}


def _write_overview(fits: ManyFits, folder: Path) -> None:
    from vbgbayes.plots.style import as_png

    outdated = {*OVERVIEWS, *results.earlier_files(folder)} - {MANIFEST}
    with replacing_files(folder, outdated) as pending:
        write_csv(fits.groups(), pending / "groups.csv")
        if len(fits):
            write_csv(fits.summary(), pending / "summary.csv")
            (pending / "overview.png").write_bytes(as_png(fits.plot))
