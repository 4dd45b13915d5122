"""The folders of a batch: safe names, and knowing which groups are already done."""

import contextlib
import hashlib
import json
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.storage.results import STAMP, replacing_results

Labels = tuple[Any, ...]


def folder_names(by: Sequence[str], groups: Sequence[Labels]) -> dict[Labels, str]:
    """Return names such as ``species-cod_sex-F`` that differ on any file system."""
    texts = {g: "_".join(map("{}-{}".format, by, g)) for g in groups}
    plain = {group: _plain(text) for group, text in texts.items()}
    clashes = Counter(name.lower() for name in plain.values())
    return {
        group: name
        if name == texts[group] and clashes[name.lower()] == 1
        else f"{name}-{hashlib.sha256(repr(group).encode()).hexdigest()[:8]}"
        for group, name in plain.items()
    }


def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9_-]+", "_", letters).strip("_-")[:60] or "group"


def fingerprint(value: Any) -> str:
    """Return a digest of data and options that is the same in every process."""
    if isinstance(value, pd.DataFrame | pd.Series):
        rows = pd.util.hash_pandas_object(value, index=False).to_numpy()
        text = f"{list(pd.DataFrame(value).columns)} {hashlib.sha256(rows.tobytes()).hexdigest()}"
    elif isinstance(value, Mapping):
        text = " ".join(f"{key}={fingerprint(value[key])}" for key in sorted(value, key=str))
    elif hasattr(value, "__dataclass_fields__"):
        # Where the rows came from, and what other groups lost, does not change a fit.
        names = [name for name in value.__dataclass_fields__ if name != "source"]
        text = type(value).__name__ + fingerprint({name: getattr(value, name) for name in names})
    else:
        text = repr(value.tolist() if hasattr(value, "tolist") else value)
    return hashlib.sha256(text.encode()).hexdigest()


def read_stamp(folder: Path, wanted: str) -> dict[str, Any] | None:
    """Return the record of a finished group, or None. Refuse results of other data or options."""
    stamp = None
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        files = json.loads((folder / "run.json").read_text(encoding="utf-8"))["files"]
        if all((folder / name).is_file() for name in files):
            stamp = dict(json.loads((folder / STAMP).read_text(encoding="utf-8")))
    foreign = (folder / "fit.nc").exists() and not (folder / STAMP).exists()
    if foreign or (stamp is not None and stamp.get("fingerprint") != wanted):
        raise InputError(
            f"{folder} holds results of other data or options. "
            "Choose another --out, or replace them with --force."
        )
    return stamp


def store_group(folder: Path, files: Mapping[str, bytes], stamp: dict[str, Any]) -> None:
    """Write a group's files aside, then move them in."""
    with replacing_results(folder) as pending:
        for name, content in files.items():
            (pending / name).write_bytes(content)
        (pending / STAMP).write_text(json.dumps(stamp), encoding="utf-8")
