"""Sexes and sources that differ in length at age, and whose mix changes over the years."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from vbgbayes.surveys.design.sample import (
    BY_CHANCE,
    ENOUGH_SHARE,
    MATTERS,
    Finding,
    Sample,
    numbered,
    unchecked,
)
from vbgbayes.surveys.groups import UNSEXED
from vbgbayes.surveys.survey import SOURCE_ROLES

# One curve fits neither kind if they differ by this share of their length, whatever their mix.
_SEX_GAP, _SOURCE_GAP = 0.03, 0.05
_MOST_SOURCES = 60


@dataclass(frozen=True)
class Contrast:
    """How the longest kind of fish differs from the shortest, in shares of length.

    `gap` is the difference, `shift` what the changing mix alone puts between a low and a high year,
    and `age` the class in the middle of the fish compared.
    """

    longest: str
    shortest: str
    gap: float
    shift: float
    age: int
    is_real: bool

    def in_words(self, sample: Sample) -> str:
        """Say how large the difference is, and its effect on a trend."""
        length = sample.length_at_age[self.age]
        text = (
            f"Fish of {self.longest} are {sample.response.kind.more} than those of "
            f"{self.shortest} by {sample.size(self.gap * length, self.age)}"
        )
        if not sample.year.any():
            return f"{text}."
        if self.shift < MATTERS / 10:
            return f"{text}, in a steady mix."
        shift = sample.in_unit(self.shift * length, self.age)
        return f"{text}, and their changing mix alone moves the mean by {shift} between years."


def check_sex(sample: Sample) -> Finding:
    """Compare the sexes within year, age and quarter."""
    if "sex" not in sample.rows:
        return unchecked("the file has no column of sex.")
    sex, names = _sexes(sample)
    if len(names) < 2:
        every = len(names) == 1 and (sex == 0).all()
        return Finding("All fish are of one sex.") if every else unchecked("too few are sexed.")
    contrasts = _contrasts(sample, sex, [f"sex {name}" for name in names])
    if not contrasts:
        return unchecked("the sexes never occur in the same year and age.")
    worst = max(contrasts, key=lambda each: (each.is_real, each.gap))
    return _finding(sample, worst, worst.gap >= _SEX_GAP, "sexes", {"group": "sex"})


def check_source(sample: Sample) -> Finding:
    """Compare countries, ships, gears or fleets within year, age, quarter and sex."""
    columns = [name for name in SOURCE_ROLES if name in sample.rows]
    if not columns:
        return unchecked("the file has no column of country, ship, gear or fleet.")
    sex = _sexes(sample)[0] if "sex" in sample.rows else 0
    found, apart = [], []
    for column in columns:
        codes, names = pd.factorize(sample.rows[column])
        if len(names) > 1:
            labels = [f"{column} {name}" for name in names]
            few = len(names) <= _MOST_SOURCES
            contrasts = _contrasts(sample, codes, labels, sex + 1, clustered=True) if few else []
            found += [(contrast, column) for contrast in contrasts]
            apart += [] if contrasts else [column]
    if not (found or apart):
        return Finding(f"All fish are from one {' and '.join(columns)}.")
    if found:
        worst, column = max(found, key=lambda e: (e[0].is_real, round(e[0].shift, 4), e[0].gap))
        large = worst.gap >= _SOURCE_GAP and not sample.year.any()
        finding = _finding(sample, worst, large, "sources", {"source": column})
        if finding.flagged or not apart:
            return finding
    return unchecked(
        f"'{apart[0]}' has too many values, or none that share a year and age, so a change of "
        f"{apart[0]} cannot be told from a change of growth."
    )


def _finding(
    sample: Sample, contrast: Contrast, large: bool, kinds: str, options: dict[str, str]
) -> Finding:
    if not contrast.is_real:
        name = sample.response.name
        return Finding(f"The {kinds} do not differ in {name} at age by more than chance.")
    text = contrast.in_words(sample)
    if not (large or contrast.shift >= MATTERS):
        return Finding(f"{text} That is too little to matter.")
    return Finding(text, True, options=options)


def _sexes(sample: Sample) -> tuple[np.ndarray, list[str]]:
    """Number the two commonest labels that are sexes, and all else as -1."""
    codes, labels = pd.factorize(sample.rows["sex"])
    names = [f"{label:g}" if isinstance(label, float) else str(label) for label in labels]
    order = np.argsort(-np.bincount(codes + 1, sample.count, len(names) + 1)[1:], kind="stable")
    two = [code for code in order if not UNSEXED.fullmatch(names[code])][:2]
    renumbered = np.full(len(names) + 1, -1)
    renumbered[two] = np.arange(len(two))
    return renumbered[codes], [names[code] for code in two]


def _contrasts(
    sample: Sample,
    kind: np.ndarray,
    names: list[str],
    within: np.ndarray | int = 0,
    clustered: bool = False,
) -> list[Contrast]:
    """Compare the kinds among all fish, the youngest quarter of them, and the oldest.

    Sources fish in different places, so if `clustered` a difference must also hold from one cell
    to the next.
    """
    stratum = sample.stratum * 3 + within
    part = numbered(stratum * (len(names) + 1) + kind + 1)
    one = np.zeros(part.max() + 1, dtype=int)
    one[part] = np.arange(len(part))
    relative = sample.length / sample.usual
    parts = pd.DataFrame(
        {"stratum": stratum[one], "kind": kind[one], "age": sample.age[one]}
        | {"year": sample.year[one], "n": np.bincount(part, sample.count)}
    ).assign(mean=(mean := sample.mean(relative, part)))
    squares = (relative - mean[part]) ** 2 + sample.spread_in_row / sample.usual**2
    parts = parts.assign(ss=np.bincount(part, sample.count * squares)).query("kind >= 0")
    younger = np.cumsum(sample.n_at_age) / sample.n_at_age.sum()
    young, old = np.searchsorted(younger, [0.25, 0.75])
    subsets = (parts, parts[parts["age"] <= young], parts[parts["age"] >= old])
    return [found for each in subsets if (found := _contrast(each, names, clustered))]


def _contrast(parts: pd.DataFrame, names: list[str], clustered: bool) -> Contrast | None:
    """Fit each kind an offset by least squares, with a free mean for each stratum."""
    stratum, kind = numbered(parts["stratum"]), parts["kind"].to_numpy()
    n, mean = parts["n"].to_numpy(), parts["mean"].to_numpy()
    if not (shared := np.bincount(stratum)[stratum] > 1).any():
        return None
    fish = np.zeros((stratum.max() + 1, len(names)))
    fish[stratum, kind] = n
    sizes = fish.sum(axis=1)
    residual = mean - (np.bincount(stratum, n * mean) / sizes)[stratum]
    information = np.diag(fish.sum(axis=0)) - (fish.T / sizes) @ fish
    score = np.bincount(kind, n * residual, len(names))
    offset = np.linalg.pinv(information, 1e-9, hermitian=True) @ score
    rank = max(np.linalg.matrix_rank(information, 1e-9 * n.sum(), hermitian=True), 1)
    explained = float(offset @ score)
    freedom = len(parts) - len(sizes) - rank
    between, within = max(float(n @ residual**2) - explained, 0), parts["ss"].sum()
    # A table of bare means has no spread within its rows.
    variance = within / (n - 1).clip(0).sum() if within > 0 else between / max(freedom, 1)
    if clustered and freedom >= 10:
        variance = max(variance, between / freedom)

    compared = np.bincount(kind, n * shared, len(names))
    common = np.flatnonzero(compared >= min(ENOUGH_SHARE * compared.sum(), np.sort(compared)[-2]))
    shortest, *_, longest = common[np.argsort(offset[common])]
    ages = parts["age"].to_numpy()
    middle = np.searchsorted(np.cumsum(np.bincount(ages, n)), n.sum() / 2)
    return Contrast(
        names[longest],
        names[shortest],
        float(offset[longest] - offset[shortest]),
        _shift(offset[kind], n, ages, numbered(parts["year"])),
        int(middle),
        bool(variance > 0 and chdtrc(rank, explained / variance) < BY_CHANCE),
    )


def _shift(offset: np.ndarray, n: np.ndarray, age: np.ndarray, year: np.ndarray) -> float:
    """Twice the SD over years of the mean offset at age, less what chance would give."""
    age = numbered(age)
    offset = offset - (np.bincount(age, n * offset) / np.bincount(age, n))[age]
    in_year = np.bincount(year, n * offset) / np.bincount(year, n)
    chance = np.average(offset**2, weights=n) * year.max() / n.sum()
    return float(2 * np.sqrt(max(np.average(in_year[year] ** 2, weights=n) - chance, 0)))
