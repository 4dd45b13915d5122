"""Fitted ageing error."""

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.arrays import Array
from vbgbayes.fitting import SAMPLE_DIMS, Fit, Points, Rows
from vbgbayes.messages import Message, option
from vbgbayes.models.ageing import agreement
from vbgbayes.models.ageing.options import PRECISIONS, TAILS, AgeingOptions
from vbgbayes.models.ageing.problem import GAP, SLIP_CHANCE, ageing_problem, true_ages
from vbgbayes.models.observation.ageing import HEAVY_TAIL, error_below
from vbgbayes.models.tabulation import axis

_FORMS = {"cv": "a constant CV", "sd": "a constant SD", "power": "an SD that is a power of age"}
_FORMS["linear"] = "an SD that is linear in age"
_CLEAR, _NOTABLE_YEARS, _FEW_FISH, _READERS_SHOWN = 3.3, 0.05, 30, 6
_NOTABLE_POINTS = 3


class AgeingFit(Fit):
    """The precision and bias of age readings, fitted by `fit_ageing_error`."""

    kind, title, loo_units = "ageing", "Ageing error", ("fish",)
    observes = "age readings"
    options: AgeingOptions
    problem = staticmethod(ageing_problem)

    @property
    def readings(self) -> tuple[Array, Array]:
        """The ages as (set, reading), with NaN for a gap, and the number of fish in each set."""
        table = self.inputs.tables["readings"]
        ages = table.drop(columns="count").to_numpy(float)
        return np.where(ages == GAP, np.nan, ages), table["count"].to_numpy(float, copy=True)

    @property
    def log_likelihood(self) -> float | None:
        """The readings' log-likelihood at the penalised optimum; None for a posterior."""
        if self.method != "mle":
            return None
        count = self.readings[1]
        return float(self._log_chances(np.arange(len(count)))[0, 0] @ count)

    def sd(self, age: xr.DataArray) -> xr.DataArray:
        """Return draws of the SD of one reading, before it is rounded, at true ages."""
        if "cv" in self.draws:
            return self.draws["cv"] * np.maximum(age, 1)
        if "sd_slope" in self.draws:
            return self.draws["sd"] + self.draws["sd_slope"] * (np.maximum(age, 1) - 1)
        return self.draws["sd"] * np.maximum(age, 1) ** self.draws.get("sd_power", 0)

    def mean_read(self, age: xr.DataArray) -> xr.DataArray:
        """Return draws of the mean of that reading, by ``reader`` where readers have a bias."""
        draws, typical = self.draws, self.options.typical_age
        if not self.options.biased:
            return 0 * self.sd(age) + age
        curve = typical * (age / typical) ** draws.get("bias_power", 1)
        return draws["bias_intercept"] + draws["bias_slope"] * curve

    def ageing_error(self) -> pd.DataFrame:
        """Return ``age, mean_read, sd``, for a reading by any of the readers but the reference.

        Where their biases differ, that difference is part of the SD. Heavy tails add
        ``hard_share`` and ``hard_ratio``.
        """
        age = axis("age", np.arange(2 * self.options.ages[1] + 11))
        mean, sd = self.mean_read(age), self.sd(age)
        if "reader" in mean.dims:
            mean, sd = mean.mean("reader"), (sd**2 + mean.var("reader")) ** 0.5
        columns = {"mean_read": mean, "sd": sd}
        columns |= {name: self.draws[name] for name in HEAVY_TAIL if name in self.draws}
        medians = {name: self.describe(each)["q50"].values[()] for name, each in columns.items()}
        return pd.DataFrame({"age": age.values.astype(int), **medians})

    def by_reader(self, level: float = 0.9) -> pd.DataFrame:
        """Return ``mean_read`` and ``sd`` with their intervals, over the ages in the data."""
        age = axis("age", true_ages(self.options))
        mean, sd = xr.broadcast(self.mean_read(age), self.sd(age))
        return self.tabulate(xr.Dataset({"mean_read": mean, "sd": sd}), level)

    def agreement(self) -> pd.Series:
        """Return percent agreement, average CV and average percent error, all in percent.

        Known ages count as a reading only where no fish has two others.
        """
        ages, count = self.readings
        apart = self.options.known and np.isfinite(ages[:, 1:]).sum(axis=1).max() > 1
        return agreement.agreement(ages[:, 1:] if apart else ages, count)

    def own_checks(self) -> list[tuple[str, bool, str]]:
        """Ask whether each fish's first and last readings agree as often as the fit predicts."""
        (read, count), (first, last) = self.readings, self._ends()
        kept = [0] if self.method == "mle" else slice(None, None, self.draws.sizes["draw"] // 10)
        few, ages = self.with_draws(self.draws.isel(draw=kept)), true_ages(self.options)
        answers, share = np.arange(2 * ages[-1] + 10), few.draws["true_share"].values
        laws = {column: few._reading_of(column, axis("age", ages)) for column in {*first, *last}}
        predicted = np.zeros(share.shape[:2])
        for (one, other), fish in pd.Series(count).groupby([first, last]).sum().items():
            alike = sum(few._chance(x, *laws[one]) * few._chance(x, *laws[other]) for x in answers)
            predicted += 100 * fish / count.sum() * (share * alike).sum(axis=-1)
        every, mean = np.arange(len(read)), float(predicted.mean())
        seen = 100 * np.average(read[every, first] == read[every, last], weights=count)
        chance = _CLEAR * np.sqrt(mean * (100 - mean) / count.sum())
        text = f"Two readings agree for {seen:.1f}% of the fish, and the fit predicts {mean:.1f}%."
        if abs(seen - mean) <= max(chance, _NOTABLE_POINTS):
            return [("agreement", True, text)]
        if seen > mean and self.options.tails == "normal":
            cure = f"Most are read surely and a few badly: add {option(tails='heavy')}."
        else:
            cure = f"Try another {option('precision')}, and ask whether the readings were blind."
        return [("agreement", False, Message("agreement", f"{text} {cure}"))]

    def age_bias(self) -> pd.DataFrame:
        """Return each reader's mean, with a 95% interval, at each known, reference or first age."""
        return agreement.age_bias(*self.readings, self.options.readers)

    def _reading_of(self, column: int, age: xr.DataArray) -> tuple[Array, Array]:
        """Return the mean and SD of one column's reading, as (chain, draw, ...)."""
        name, sd = self.options.readers[column], self.sd(age)
        mean = self.mean_read(age).sel(reader=name) if name in self.options.biased else age
        if name == self.options.known:
            sd = 0 * sd + 1e-6
        both = [each.transpose(*SAMPLE_DIMS, ...).values for each in xr.broadcast(sd, mean)]
        return both[1], both[0]

    def _tail(self) -> list[Array]:
        return [self.draws[name].values[..., None] for name in HEAVY_TAIL if name in self.draws]

    def _chance(self, answer: float, mean: Array, sd: Array) -> Array:
        """Return the chance of an age being read, as (chain, draw, true age)."""
        miss, tail = np.abs(answer - mean), self._tail()
        chance = error_below((0.5 - miss) / sd, *tail) - error_below((-0.5 - miss) / sd, *tail)
        return chance + (error_below((-0.5 - mean) / sd, *tail) if answer == 0 else 0)

    def _ends(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the columns of each set's first and last reading."""
        seen = np.isfinite(self.readings[0])
        return seen.argmax(axis=1), seen.shape[1] - 1 - seen[:, ::-1].argmax(axis=1)

    def _log_chances(self, rows: Rows) -> Array:
        """The NumPy twin of the Stan program's likelihood."""
        age, read = axis("age", true_ages(self.options)), self.readings[0][rows]
        laws = [self._reading_of(column, age) for column in range(read.shape[1])]
        share = self.draws["true_share"].values
        found = np.empty((*share.shape[:2], len(read)))
        chances: dict[object, Array] = {}
        for row, ages in enumerate(read):
            joint = share
            for column in np.flatnonzero(np.isfinite(ages)):
                if (key := (column, ages[column])) not in chances:
                    slip = 0 if column == 0 and self.options.known else SLIP_CHANCE
                    # Sorted rows meet each chance again soon, so a few are all that need be held.
                    chances = chances if len(chances) < 40 else {}
                    chances[key] = self._chance(ages[column], *laws[column]) + slip
                joint = joint * chances[key]
            found[..., row] = joint.sum(axis=-1)
        return np.log(found)

    # What the higher layers ask of every fit.

    def _points(self, unit: str) -> Points:
        read = self.readings[0]
        ends, every = self._ends(), np.arange(len(read))
        difference = read[every, ends[1]] - read[every, ends[0]]
        table = self.inputs.tables["readings"].assign(difference=difference)

        def replicate(rows: Rows, random: np.random.Generator) -> dict[str, Array]:
            below = self.draws["true_share"].values.cumsum(axis=-1)[..., None, :-1]
            true = (random.random((*below.shape[:2], len(rows), 1)) > below).sum(axis=-1)
            age, new = axis("age", true_ages(self.options)), np.empty((2, *true.shape))
            for side, columns in enumerate(ends):
                for column in np.unique(columns[rows]):
                    own = columns[rows] == column
                    law = self._reading_of(column, age)
                    mean, sd = (np.take_along_axis(x, true[..., own], -1) for x in law)
                    if tail := self._tail():
                        share, ratio = tail
                        sd /= np.sqrt(1 + share * (ratio**2 - 1))
                        sd *= np.where(random.random(sd.shape) < share, ratio, 1)
                    new[side][..., own] = random.normal(mean, sd).round().clip(0)
            return {"difference": new[1] - new[0]}

        return Points(unit, table, ("difference",), self._log_chances, replicate)

    def tables_without(self, unit: str, point: pd.Series) -> dict[str, pd.DataFrame]:
        table = self.inputs.tables["readings"]
        columns = table.columns.drop("count")
        count = table["count"] - (table[columns] == point[columns]).all(axis=1)
        return {"readings": table.assign(count=count)[count > 0].reset_index(drop=True)}

    def describe_model(self) -> list[str]:
        options = self.options
        known, reference = options.known, options.reference
        standard = f"the known ages in '{known}'" if known else f"the reader '{reference}'"
        law = "normal" if options.tails == "normal" else "a mix of two normals"
        return [
            f"A reading is {law} with {_FORMS[options.precision]}, the same for all readers, "
            "and is rounded to a whole age.",
            f"Each reader has a {options.bias} bias against {standard}."
            if options.biased
            else "All readers are taken as unbiased: a bias that they share cannot be seen.",
        ]

    def findings(self) -> list[str]:
        seen = self.agreement()
        lines = [
            f"Readings agree for {seen['percent_agreement']:.1f}% of {seen['n_fish']:,.0f} fish, "
            f"and to within a year for {seen['percent_within_one']:.1f}%. The average CV is "
            f"{seen['average_cv']:.2f}%."
        ]
        for name in PRECISIONS[self.options.precision] + TAILS[self.options.tails]:
            values = self.draws[name]
            lines.append(f"{name}, the {values.long_name}: {self.phrase(values)}.")
        ages = np.quantile(true_ages(self.options), [0.25, 0.75]).round()
        for reader in self.options.biased[:_READERS_SHOWN]:
            read = [self.mean_read(xr.DataArray(age)).sel(reader=reader) for age in ages]
            parts = [f"{age:g} as {self.phrase(x, '')}" for age, x in zip(ages, read, strict=True)]
            lines.append(f"On average {reader} reads age {' and age '.join(parts)}.")
        return lines

    def cautions(self) -> list[str]:
        (ages, count), options = self.readings, self.options
        texts: list[str] = []
        if count.sum() < _FEW_FISH:
            text = f"Only {count.sum():g} fish were read twice, which says little. Add fish."
            texts.append(Message("few_fish", text))
        if not np.any(np.nanmax(ages, axis=1) > np.nanmin(ages, axis=1)):
            text = "All readings agree, which gives only an upper bound for the error."
            texts.append(Message("readings_agree", text))
        score, reader, offset = agreement.clearest_offset(ages, count, options.readers)
        if not options.biased and score > _CLEAR and abs(offset) > _NOTABLE_YEARS:
            texts.append(
                Message("reader_bias") + f"On average {reader} reads {abs(offset):.2f} years "
                f"{'older' if offset > 0 else 'younger'} than the others, which is taken as "
                f"imprecision here. Name the reader to trust with {option('reference')}, to "
                "estimate the bias."
            )
        best = self.with_draws(self.draws.isel(chain=[0], draw=[0]))
        slips = best._log_chances(np.arange(len(count)))[0, 0] < np.log(10 * SLIP_CHANCE)
        if (slips := slips & (np.isfinite(ages).sum(axis=1) < 5)).any():
            cure = f", or try {option(precision='power')}" * (options.precision != "power")
            worst = ages[slips][np.nanstd(ages[slips], axis=1).argmax()]
            texts.append(
                Message("reading_slips")
                + f"For {count[slips].sum():g} of the fish, readings are too far apart for this "
                f"error, such as {' and '.join(f'{age:g}' for age in worst[np.isfinite(worst)])}. "
                f"Check them for slips{cure}."
            )
        return texts + [text for _, passed, text in self.own_checks() if not passed]

    def tables(self) -> dict[str, pd.DataFrame]:
        return {
            "ageing_error": self.ageing_error(),
            "agreement": self.agreement().to_frame().T,
            "age_bias": self.age_bias(),
            "by_reader": self.by_reader(),
        }
