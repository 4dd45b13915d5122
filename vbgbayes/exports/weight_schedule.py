"""Weight at age on a schedule, and how much of it is owed to rules and extrapolation."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.arguments import require_whole
from vbgbayes.arrays import Array
from vbgbayes.exports.conventions import MID_YEAR, estimate, to_kg
from vbgbayes.exports.rules import Rules
from vbgbayes.exports.schedule import Schedule
from vbgbayes.messages import Message, option
from vbgbayes.models.cohorts.data.grid import MOST_AGES
from vbgbayes.models.cohorts.predict.plus_group import USUAL_MORTALITY
from vbgbayes.models.observation.dates import day_in_words
from vbgbayes.models.weight_at_age.fit import WeightAtAgeFit, mean_cube
from vbgbayes.surveys.source import list_values

_SHRINKING, _WORTH_SAYING, _USUAL_YEARS = 1.25, 0.05, 5


@dataclass
class WeightSchedule(Schedule):
    """A schedule for weights in kg."""

    fit: WeightAtAgeFit
    mass_unit: str | None = None
    same_weights: bool = False
    flat_above: int | None = None
    source: str | None = None

    def __post_init__(self) -> None:
        self.kg = to_kg(self.fit.mass_unit, self.mass_unit)
        super().__post_init__()
        self._masses = cache(self._masses_on)
        add, oldest = self.notes.notes.append, self.fit.design.grid.ages[-1]
        if self.flat_above is not None:
            require_whole("flat_above", self.flat_above, self.ages[0], MOST_AGES)
            add(f"Ages above {self.flat_above} hold the weight of that age.")
        elif self.ages[-1] > oldest:
            add(f"Ages above {oldest} were not fitted: they grow on along the fitted curve.")
        if self.source is not None:
            add(f"The weights are those that {self.source} finds.")
        if self.same_weights:
            add(f"The weights of {day_in_words(self.survey_day)} stand for all fleets and dates.")

    def weights(
        self, day: float, group: str | None = None, source: str | None = None
    ) -> pd.DataFrame:
        """Return kg on a day, a row a year and a column an age; the last age is a plus group."""
        if self.same_weights:
            day, source = self.survey_day, None
        return self.filled(self._table(day, group, self.flat_above, source))

    def review(self, days: list[float], mature: pd.DataFrame | None = None) -> None:
        """Say what deserves a look in the weights of these days. Rules are tried on the first."""
        days = [self.survey_day] if self.same_weights else days
        self._compare_rules(days[0], mature)
        self._warn_of_extrapolation(min(days))
        self._warn_of_shrinking()

    def _table(
        self, day: float, group: str | None, flat_above: int | None, source: str | None = None
    ) -> pd.DataFrame:
        mass = self._masses(day) if source is None else self._masses(day, source)
        if flat_above is not None:
            mass = mass[:, np.minimum(self.every_age, flat_above)]
        return self.averaged(mass, group)

    def _masses_on(self, day: float, source: str | None = None) -> Array:
        """Return kg (year, every age, group)."""
        fit, ages = self.fit, self.fit.design.grid.ages
        draws = fit.masses_after(self.elapsed(day), self.ahead, source or self.source)
        size = np.cbrt(self.estimate(draws["mass"]))
        limits = fit.limitation_draws().mean("year")
        limit = np.cbrt(estimate(fit, mean_cube(limits["linf"], limits["linf_sd"] ** 2)))
        if fit.design.has_bands:
            limit = limit[-1]
        limit = limit * np.cbrt(estimate(fit, fit.condition_draws(self.ahead)))[:, None, None]
        first = size[:, :1]
        if ages[0] and day:
            first = np.minimum(first, np.cbrt(self._masses(0.0)[:, ages[:1]] / self.kg))
        later = (self.every_age[self.every_age > ages[-1]] - ages[-1])[:, None]
        grown = -np.expm1(-estimate(fit, fit.draws["k"]) * later)
        above = size[:, -1:] + grown * np.maximum(limit - size[:, -1:], 0)
        return self.kg * np.concatenate([self.younger(first, day), size, above], axis=1) ** 3

    def _compare_rules(self, day: float, mature: pd.DataFrame | None) -> None:
        """Say by how much each other rule would change the biomass of an unfished stock."""
        rate = self.mortality or USUAL_MORTALITY
        numbers = np.exp(-rate * self.ages) * (1 if mature is None else mature.mean().to_numpy())
        numbers[-1] /= -np.expm1(-rate)

        def biomass(years: Array, rules: Rules, day: float, flat_above: int | None) -> float:
            table = rules.filled(self._table(day, None, flat_above), self.surveys, years)
            return float(table.mean() @ numbers)

        rules, flat, years = self.rules, self.flat_above, self.years
        first, last = (None if each else _USUAL_YEARS for each in (rules.first, rules.last))
        early, late = years[years < self.surveys[0]], years[years > self.last_survey]
        early_rule = f"--early-years {f'first-{first}' if first else 'all'}"
        late_rule = f"--forecast-rule {f'last-{last}' if last else 'model'}"
        other_day = 0.0 if self.same_weights else self.survey_day
        others: dict[str, Any] = {
            f"With {early_rule}": (early, replace(rules, first=first), day, flat),
            f"With {late_rule}": (late[: self.ahead], replace(rules, last=last), day, flat),
            f"With{'out' * self.same_weights} --same-weights": (years, rules, other_day, flat),
            "Without --flat-above": (years, rules, day, None),
        }
        what = f"{'spawning ' * (mature is not None)}biomass per recruit at a mortality of {rate:g}"
        for other, (own, *choices) in others.items():
            ours = len(own) and biomass(own, rules, day, flat)
            if ours and abs(change := biomass(own, *choices) / ours - 1) > _WORTH_SAYING:
                self.notes.notes.append(
                    f"{other}, {what} would be {abs(change):.0%} "
                    f"{'higher' if change > 0 else 'lower'} in the years concerned."
                )

    def _warn_of_extrapolation(self, day: float) -> None:
        design, said = self.fit.design, []
        (youngest, oldest), plus = design.grid.ages[[0, -1]], self.ages[-1]
        seen = design.calendar.first_age_day if self.fit.options.timing else self.survey_day
        if self.ages[0] <= youngest and day < seen:
            then, caught = (self._masses(each)[:, youngest].mean() for each in (day, seen))
            if (loss := 1 - then / caught) > 2 * _WORTH_SAYING:
                said.append(
                    f"age {youngest} on {day_in_words(day)} is {loss:.0%} lighter than when it is "
                    f"first caught, on {day_in_words(seen)}"
                )
        if self.ages[0] < youngest:
            guess = self._masses(MID_YEAR)[:, youngest - 1].mean()
            said.append(f"age {youngest - 1}, never seen, gets {guess:.2g} kg at mid-year")
        usual = self._table(day, None, self.flat_above).mean()
        flat = self._table(day, None, min(oldest, self.flat_above or oldest)).mean()
        if (gain := usual[plus] / flat[plus] - 1) > _WORTH_SAYING:
            said.append(f"the plus group is {gain:.0%} heavier than the oldest fitted age")
        if said:
            text = f"Some weights are extrapolated beyond the fish seen: {'; '.join(said)}."
            self.notes.warnings.insert(0, Message("extrapolated_weights", text))
        if plus > self.ages[0] and (loss := 1 - usual[plus] / usual[plus - 1]) > 0.005:
            self.notes.warnings.insert(
                0,
                Message("light_plus_group")
                + f"The plus group is {loss:.0%} lighter than age {plus - 1}, as in the fish "
                f"sampled. If that is their error, add {option(flat_above=int(plus) - 1)}.",
            )

    def _warn_of_shrinking(self) -> None:
        """A few misread or mistyped fish can make a rare age far heavier than the next."""
        fitted = self.fit.design.grid.ages
        middle, start = (self._masses(day)[:, fitted].mean(axis=0) for day in (MID_YEAR, 0.0))
        ages = fitted[:-1][(middle[:-1] > _SHRINKING * start[1:]).any(axis=1)]
        if len(ages := np.intersect1d(ages, self.ages[:-1])):
            self.notes.warnings.append(
                f"At age {list_values(ages)} fish weigh far more at mid-year than half a year "
                "later. Look at those fish, and fit again with --drop-outliers or narrower --ages."
            )
