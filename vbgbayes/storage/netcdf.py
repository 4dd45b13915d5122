"""The saved fit: one netCDF file, described in docs/format.md."""

import hashlib
import io
import json
import re
from dataclasses import asdict, replace
from itertools import starmap
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.errors import InputError
from vbgbayes.files import replacing
from vbgbayes.fitting import Inputs, Settings
from vbgbayes.fitting.diagnostics import Diagnostics
from vbgbayes.fitting.fit import Fit, Run
from vbgbayes.messages import Message, messages_in, with_messages
from vbgbayes.models import MODELS
from vbgbayes.priors import as_prior, exact_text
from vbgbayes.storage.migrations import FORMAT_VERSION, migrated
from vbgbayes.surveys.source import Source

_TABLE = "table_"
_RECORDS = ("options", "priors", "source", "n_fish", "run")


def save(fit: Fit, path: Path, *, force: bool = False) -> Path:
    """Write a fit atomically."""
    inputs = fit.inputs
    records = {
        "options": inputs.options,
        "priors": {name: exact_text(prior) for name, prior in inputs.priors.items()},
        "source": inputs.source.to_dict(),
        "n_fish": inputs.n_fish,
        "run": asdict(fit.run),
    }
    said = {text: text.__getnewargs__() for text in messages_in(records)}
    records["run"] = asdict(fit.run) | {"messages": list(said.values())}
    attrs: dict[str, Any] = {name: json.dumps(records[name], default=plain) for name in _RECORDS}
    tables = {_TABLE + name: frame_to_dataset(table) for name, table in inputs.tables.items()}
    groups = fit.groups | tables
    attrs |= {"format_version": FORMAT_VERSION, "kind": fit.kind, "seed": fit.run.settings.seed}
    attrs["given_priors"] = json.dumps([name for name, p in inputs.priors.items() if p.given])
    attrs["checksum"] = _checksum(attrs, groups)
    content = _as_netcdf({"/": xr.Dataset(attrs=attrs), **groups})
    with replacing(path, force=force) as scratch:
        scratch.write_bytes(content)
    return path


def _as_netcdf(groups: dict[str, xr.Dataset]) -> memoryview:
    """Make the file in memory: HDF5 crashes the process when a write to disk fails."""
    import h5netcdf

    content = io.BytesIO()
    with h5netcdf.File(content, "w") as file:
        for name, group in groups.items():
            node = file if name == "/" else file.create_group(name)
            group.dump_to_store(xr.backends.H5NetCDFStore(node, mode="w"))
    return content.getbuffer()


def load(path: str | Path) -> Fit:
    """Open a saved fit, given its file or the folder of results that holds ``fit.nc``.

    Nothing in the file is executed.
    """
    path = Path(path) / "fit.nc" if Path(path).is_dir() else Path(path)
    if not path.is_file():
        raise InputError(f"There is no saved fit at {path}. Give fit.nc or its folder.")
    damaged = f"{path} is damaged or is not a netCDF file. Restore it from a copy, or fit again."
    try:
        with xr.open_datatree(path, engine="h5netcdf", decode_timedelta=False) as tree:
            attrs = {str(name): value for name, value in tree.attrs.items()}
            groups = {name: node.to_dataset().load() for name, node in tree.children.items()}
    except Exception as error:  # HDF5 reports damage through almost any exception.
        raise InputError(damaged) from error
    if not isinstance(attrs.get("format_version"), int | np.integer):
        raise InputError(f"{path} is not a vbgbayes fit: it has no format_version.")
    if attrs["format_version"] > FORMAT_VERSION or attrs.get("kind") not in MODELS:
        raise InputError(
            f"{path} was saved by a newer vbgbayes (format {attrs['format_version']}; this one "
            f"reads up to {FORMAT_VERSION}). Upgrade vbgbayes to open it."
        )
    if attrs.get("checksum") != _checksum(attrs, groups):
        raise InputError(damaged)
    return _rebuild(attrs, groups)


def _rebuild(attrs: dict[str, Any], groups: dict[str, xr.Dataset]) -> Fit:
    options, priors, source, n_fish, run = (json.loads(attrs[name]) for name in _RECORDS)
    said = {str(text): text for text in starmap(Message, run.pop("messages", ()))}
    options, source, run = with_messages([options, source, run], said)
    tables = {
        name.removeprefix(_TABLE): dataset_to_frame(groups.pop(name))
        for name in list(groups)
        if name.startswith(_TABLE)
    }
    given = json.loads(attrs.get("given_priors", "[]"))
    priors = {name: as_prior(text) for name, text in priors.items()}
    priors = {name: prior if name in given else replace(prior) for name, prior in priors.items()}
    run["settings"] = Settings(**run["settings"])
    run["diagnostics"] = Diagnostics(**run["diagnostics"])
    inputs = Inputs(tables, options, priors, Source.from_dict(source), n_fish)
    draws = {name: group.drop_encoding() for name, group in groups.items()}
    model = MODELS[attrs["kind"]].fit_class()
    return model(*migrated(model, int(attrs["format_version"]), inputs, draws), Run(**run))


def _checksum(attrs: dict[str, Any], groups: dict[str, xr.Dataset]) -> str:
    """Digest the content: HDF5 itself would not notice a changed number."""
    digest = hashlib.sha256("".join(str(attrs.get(name)) for name in _RECORDS).encode())
    for _, group in sorted(groups.items()):
        for name in sorted(group.variables, key=str):
            values = group[name].values
            digest.update(f"{name}{group[name].attrs.get('labels', '')}".encode())
            if values.dtype.kind in "biuf":
                digest.update(np.ascontiguousarray(values, dtype="<f8").tobytes())
            else:
                digest.update("\0".join(map(str, values.ravel())).encode())
    return digest.hexdigest()


def frame_to_dataset(frame: pd.DataFrame) -> xr.Dataset:
    """Store numbers as they are, and other columns as codes into a list of labels."""
    variables = {}
    for position, (name, column) in enumerate(frame.items()):
        attrs = {"column": json.dumps(name), "position": position}
        if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
            values = column.to_numpy()
        else:
            values, labels = pd.factorize(column)
            attrs["labels"] = json.dumps(list(labels), default=plain)
        readable = re.fullmatch(r"[a-z][a-z_]{0,40}", str(name)) and name != "row"
        variables[name if readable else f"column_{position}"] = ("row", values, attrs)
    return xr.Dataset(variables)


def dataset_to_frame(dataset: xr.Dataset) -> pd.DataFrame:
    """Undo `frame_to_dataset`."""
    columns = {}
    for stored in sorted(dataset.data_vars.values(), key=lambda each: each.attrs["position"]):
        values = stored.values
        if "labels" in stored.attrs:
            # The code of a missing value is -1, which picks the None at the end.
            labels = np.array([*json.loads(stored.attrs["labels"]), None], dtype=object)
            values = labels[values]
        columns[json.loads(stored.attrs["column"])] = values
    return pd.DataFrame(columns)


def plain(value: object) -> object:
    """Return what JSON can hold of a NumPy value or any other object."""
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else str(value)
