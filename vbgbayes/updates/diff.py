"""``diff``: what changed since the last fit, in one screen."""

import json
import textwrap
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from vbgbayes.batch.folders import folder_names
from vbgbayes.batch.outcomes import ManyFits
from vbgbayes.errors import InputError
from vbgbayes.fitting.fit import Fit, significant
from vbgbayes.storage.netcdf import load, plain
from vbgbayes.storage.results import MANIFEST, nested_results
from vbgbayes.surveys.source import list_values
from vbgbayes.updates.changes import changes
from vbgbayes.updates.shifts import shifts

Fits: TypeAlias = Fit | ManyFits | str | Path
_SECTIONS = ("groups", "files", "data", "options", "default priors", "versions", "warnings")
_HEIGHT, _WIDTH, _LINES_A_SECTION, _MOST_SHOWN = 24, 100, 3, 8


@dataclass(frozen=True)
class Diff:
    """What changed between two fits. ``group`` is empty but for fits by groups.

    Attributes
    ----------
    changes
        ``group, section, what, old, new``: each difference of files, data, options, default
        priors, versions and warnings.
    results
        Each parameter and main result: ``old`` and ``new`` with their SDs, and ``shift``, which
        is the new less the old in the old SDs.
    """

    changes: pd.DataFrame
    results: pd.DataFrame

    def largest(self) -> pd.DataFrame:
        """Return the result that moved most in each quantity, or each group; the largest first."""
        known = self.results.dropna(subset="shift")
        ranked = known.sort_values("shift", key=abs, ascending=False, kind="stable")
        return ranked.drop_duplicates("group" if known["group"].any() else "quantity")

    def to_dict(self) -> dict[str, Any]:
        """Return the changes by section, and the results, in types that JSON holds."""
        rows = json.loads(json.dumps(self.changes.to_dict("records"), default=plain))
        found = {name: [row for row in rows if row["section"] == name] for name in _SECTIONS}
        return found | {"results": json.loads(self.results.to_json(orient="records"))}

    def plot(self) -> Any:
        """Draw the shifts, beside the main series of both fits; return the axes."""
        from vbgbayes.plots.diff import plot_diff

        return plot_diff(self.results, self.largest())

    def __repr__(self) -> str:
        lines = [line for section in _SECTIONS for line in self._section(section)]
        size = self.results["shift"].abs().dropna()
        lines.append(
            f"Results: of {len(size):,} compared, {(size > 1).sum():,} moved by more than their "
            f"old SD, and {(size > 2).sum():,} by more than two."
        )
        both = self.results[self.results[["old", "new"]].notna().all(axis=1)]
        if len(apart := both[both["shift"].isna() & (both["new_sd"] > 0)]["quantity"].unique()):
            lines += _wrapped(f"In another unit or meaning: {list_values(apart, 6)}.", "  ")
        shown = self.largest().head(min(max(_HEIGHT - len(lines), 3), _MOST_SHOWN))
        if not shown["group"].any():  # Main results come first in the table, and are always told.
            main = self.largest()["quantity"].isin(self.results["quantity"].unique()[:4])
            shown = self.largest()[main | main.index.isin(shown.index)]
        names = (shown["group"] + " " + shown["parameter"]).str.strip()
        width = max([24, *map(len, names)])
        if len(shown):
            lines.append(f"  {'Largest shifts':<{width}} {'old':>10} {'new':>10} {'SDs':>6}")
        for name, row in zip(names, shown.to_dict("records"), strict=True):
            values = " ".join(f"{significant(row[side]):>10}" for side in ("old", "new"))
            lines.append(f"  {name:<{width}} {values} {row['shift']:+6.1f}  {row['unit']}".rstrip())
        return "\n".join(lines)

    def _section(self, section: str) -> list[str]:
        own = self.changes[self.changes["section"] == section]
        texts: dict[str, list[str]] = {}
        for group, _, *change in own.itertuples(index=False):
            texts.setdefault(_phrase(section, *change), []).append(group)
        every = self.results["group"].nunique()
        said = [
            text if len(groups) == every or not groups[0] else f"{text} ({list_values(groups, 2)})"
            # What holds for most groups comes first.
            for text, groups in sorted(texts.items(), key=lambda each: -len(each[1]))
        ]
        if section == "default priors" and said:
            said = [f"those of {list_values(own['what'].unique(), 4)} differ"]
        if not said and section not in ("data", "options", "versions"):
            return []
        return _wrapped(f"{section.capitalize()}: {'; '.join(said) or 'the same'}.")


def _wrapped(text: str, indent: str = "") -> list[str]:
    more = {"max_lines": _LINES_A_SECTION, "placeholder": " ... (--json has all)"}
    return textwrap.wrap(text, _WIDTH, initial_indent=indent, subsequent_indent="  ", **more)  # type: ignore[arg-type]


def _phrase(section: str, what: str, old: Any, new: Any) -> str:
    if section in ("groups", "files") or "warned" in (old, new):
        return f"{what} {'is new' if old is None else 'is gone' if new is None else 'changed'}"
    if section == "data" and what.startswith(("new years", "years", "values")):
        return f"{what} {list_values(new, 8) if isinstance(new, list) else new}"
    before, after = (
        "none" if x is None else "a table" if isinstance(x, dict) and len(x) > 2 else str(x)[:40]
        for x in (old, new)
    )
    return f"{what} changed" if before == after else f"{what} {before} -> {after}"


def diff(old: Fits, new: Fits) -> Diff:
    """Say what changed between two fits of one model: data, options, versions and results.

    Parameters
    ----------
    old, new
        Fits, their files or their folders; or two results of `fit_many`, or of ``--by``.

    Examples
    --------
    >>> print(vbg.diff("growth-2024", "growth-2025"))  # doctest: +SKIP
    """
    before, after = _by_group(old), _by_group(new)
    if not (shared := [group for group in after if group in before]):
        raise InputError(
            "The two have no group in common. Give two single fits, or two made with the same "
            "--by; a group's own folder counts as a single fit."
        )
    rows: list[tuple[Any, ...]] = [("", "groups", g, g, None) for g in before if g not in after]
    rows += [("", "groups", group, None, group) for group in after if group not in before]
    results = []
    for group in shared:
        one, other = (x if isinstance(x, Fit) else load(x) for x in (before[group], after[group]))
        if one.kind != other.kind:
            raise InputError(
                f"The old fit is of the model {one.kind} and the new one of {other.kind}. Give two "
                "fits of one model; `compare` ranks different models of the same fish."
            )
        rows += [(group, *change) for change in changes(one, other)]
        results.append(shifts(one, other))
    table = pd.concat(results, keys=shared, names=["group"]).reset_index(0).reset_index(drop=True)
    columns = ["group", "section", "what", "old", "new"]
    return Diff(pd.DataFrame(rows, columns=columns, dtype=object), table)


def _by_group(given: Fits) -> dict[str, Fit | Path]:
    if isinstance(given, ManyFits):
        names = folder_names(given.by, list(given.outcomes))
        return {names[labels]: each.fit for labels, each in given.outcomes.items() if each.fit}
    if isinstance(given, Fit):
        return {"": given}
    if not isinstance(given, str | Path):
        raise InputError(f"diff takes fits or their folders, not a {type(given).__name__}.")
    if (Path(given) / MANIFEST).is_file():
        return {folder.name: folder for folder in sorted(nested_results(Path(given)))}
    return {"": load(given)}
