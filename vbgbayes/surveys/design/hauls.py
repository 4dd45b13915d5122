"""Fish of one haul resemble each other, so that they tell less than their number suggests."""

from collections.abc import Collection
from typing import Any

import numpy as np
from scipy.special import chdtrc

from vbgbayes.surveys.design.sample import Finding, Sample, numbered, unchecked

# From here on, a 90% interval that ignores the hauls holds less than 83% of the time.
_DESIGN_EFFECT = 1.45
_FEWEST_HAULS, _BY_CHANCE = 5, 0.005


def check_hauls(sample: Sample) -> Finding:
    """Compare the variance of mean length at age over hauls with that of independent fish."""
    rows = sample.rows
    if "haul" not in rows:
        return unchecked("the file has no column of haul.")
    known = rows["haul"].notna().to_numpy()
    # Hauls are often numbered anew in each year, or on each ship.
    within = [name for name in ("year", "country", "ship") if name in rows]
    within = [name for name in within if rows[name].notna().all()]
    columns = [n for n in within if rows.groupby("haul")[n].nunique().max() > 1] + ["haul"]
    haul = rows[known].groupby(columns).ngroup().to_numpy()
    if haul.max(initial=0) + 1 < _FEWEST_HAULS:
        return unchecked(f"there are fewer than {_FEWEST_HAULS} hauls.")
    sex = numbered(rows["sex"].astype(str)) + 1 if "sex" in rows else 0
    relative, count = sample.length / sample.usual, sample.count[known]
    kind = numbered((sample.age * 5 + sample.quarter) * (np.max(sex) + 1) + sex)
    pooled = relative - sample.mean(relative, kind)[kind]

    def design_effect(gap: np.ndarray) -> tuple[float, float]:
        sizes = np.bincount(haul, count * (gap**2 + sample.spread_in_row / sample.usual**2)[known])
        effect = np.sum(np.bincount(haul, count * gap[known]) ** 2) / sizes.sum()
        freedom = sizes.sum() ** 2 / np.sum(sizes**2)
        return effect, chdtrc(freedom, effect * freedom)

    # Hauls must differ within a year, or it is the years that do. A curve pools them all.
    chance = design_effect(pooled - sample.mean(pooled, sample.year)[sample.year])[1]
    effect = design_effect(pooled)[0]
    if not (effect > _DESIGN_EFFECT and chance < _BY_CHANCE):
        return Finding("Fish of one haul are hardly more alike than others.")
    text = (
        f"Fish of one haul are alike: the {count.sum():,.0f} fish of {haul.max() + 1:,} hauls "
        f"tell as much as {count.sum() / effect:,.0f} independent ones, so intervals that ignore "
        f"it should be {effect**0.5:.1f} times as wide."
    )
    if not known.all():
        text += f" {np.sum(~known):,} rows have no haul, and need one first."
    # Without t0, hauls of young fish would still count for too much.
    return Finding(text, True, options={"formula": f"linf + k + t0 ~ (1|{':'.join(columns)})"})


def on_free_parameters(options: dict[str, Any], barred: Collection[str]) -> dict[str, Any]:
    """Return options whose formula, if they have one, names none of the `barred` parameters."""
    names, _, terms = options.get("formula", "").partition(" ~ ")
    free = " + ".join(name for name in names.split(" + ") if name not in barred)
    return options | ({"formula": f"{free} ~ {terms}"} if free else {})
