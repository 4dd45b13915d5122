"""Whether an ogive fits: along its length, and for each sex, year and haul."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from vbgbayes.messages import Message, option
from vbgbayes.surveys.groups import UNSEXED

_CHANCE, _NOTABLE_SHARE, _BINS = 0.001, 0.05, 10


def ogive_checks(
    fish: pd.DataFrame, middle: str, formula_columns: list[str], sampled: bool
) -> list[tuple[str, bool, str]]:
    """Compare the fish that are ``mature`` with their ``expected`` share. ``middle`` names x50."""
    gap = _misfit(fish, np.minimum(fish["expected"] * _BINS // 1, _BINS - 1), along=True)
    text = (
        f"The share mature lies up to {gap:.2f} off the ogive, beyond chance. The ogive may be a "
        "mix of sexes, years or areas, which a formula can part; or some old fish skip spawning."
    )
    found = [("ogive shape", not gap, text if gap else "The shares mature follow the ogive.")]
    for name in ("sex", "year", "haul"):
        if name not in fish or name in formula_columns:
            continue
        labels = fish[name]
        if name == "sex":  # Fish that cannot be sexed are immature for that very reason.
            labels = labels.mask(labels.astype(str).str.fullmatch(UNSEXED.pattern, case=False))
        if not (gap := _misfit(fish, labels)):
            found.append((f"{name} pattern", True, f"Maturity shows no pattern by {name}."))
            continue
        term = name if name == "sex" else f"(1|{name})"
        cure = f"Add {option(formula=f'{middle} ~ {term}')}"
        if name == "sex" and labels.hasnans:
            cure += f" {option(where={name: sorted(labels.dropna().astype(str).unique())})}"
        elif labels.hasnans:
            cure += f", for the fish that have a {name}"
        elif name != "sex" and not sampled:
            cure += f" {option(method='sample')}"
        text = (
            f"The share mature differs by {name}, by up to {gap:.2f} from the ogive. Its intervals "
            f"do not allow for that. {cure}."
        )
        found.append((f"{name} pattern", False, Message(f"maturity_by_{name}", text)))
        if name == "year":  # Its hauls would differ for the same reason.
            break
    return found


def _misfit(fish: pd.DataFrame, labels: pd.Series, along: bool = False) -> float:
    """Return the largest clear gap between a label's share and its expectation; 0 if by chance.

    Unless the labels lie ``along`` the ogive, it is the gap where the ogive is steepest.
    """
    n, expected = fish["count"] * fish["weight"], fish["expected"]
    parts = {"n": n, "excess": n * (fish["mature"] - expected)}
    parts["information"] = n * expected * (1 - expected)
    parts["variance"] = parts["information"] * fish["weight"]
    sums = pd.DataFrame(parts).groupby(labels).sum()
    # The half keeps one odd fish in a tail from deciding.
    squares = sums["excess"] ** 2 / (sums["variance"] + 0.5)
    if len(sums) < 2 or chdtrc(len(sums) - 1, squares.sum()) > _CHANCE:
        return 0.0
    gaps = np.tanh(sums["excess"] / (sums["information"] + 0.5) / 4)
    clear = squares >= min(squares.max(), 9)
    gap = (sums["excess"] / sums["n"] if along else gaps)[clear].abs().max()
    return float(gap) if gap > _NOTABLE_SHARE else 0.0
