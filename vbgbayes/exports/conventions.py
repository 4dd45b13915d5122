"""What every export must settle: units, sexes and the day of the survey."""

import re
import textwrap
from collections.abc import Iterable, Mapping

import xarray as xr

from vbgbayes.arguments import require_choice
from vbgbayes.arrays import Array
from vbgbayes.errors import InputError
from vbgbayes.fitting.fit import Fit
from vbgbayes.models.cohorts import CohortFit
from vbgbayes.models.observation.dates import Day, day_in_words, day_of_year
from vbgbayes.surveys.masses import GRAMS, MILLIMETRES

MID_YEAR = 0.5
RECODE = (
    "If the groups are sexes, fit again with their names: --recode 'sex:1=M,2=F' or "
    "'sex:1=F,2=M', as your file has them."
)
_SEXES = {"Fem": r"f|fem|females?|hona|w", "Mal": r"m|males?|hane"}


class Notes:
    """How a file was made, and apart from that what the user must still supply or check."""

    def __init__(self) -> None:
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def comments(self) -> list[str]:
        """Return both as lines of ASCII that start with #."""
        texts = (text.encode("ascii", "replace").decode() for text in self.notes + self.warnings)
        return [f"# {line}" for text in texts for line in textwrap.wrap(text, 96)]


def to_kg(unit: str | None, stated: str | None) -> float:
    """Return what turns a fit's masses into kg."""
    return _factor("mass", "--mass-unit", unit, stated, GRAMS) / GRAMS["kg"]


def to_cm(unit: str | None, stated: str | None) -> float:
    """Return what turns a fit's lengths into cm."""
    return _factor("length", "--unit", unit, stated, MILLIMETRES) / MILLIMETRES["cm"]


def _factor(
    what: str, flag: str, unit: str | None, stated: str | None, known: Mapping[str, float]
) -> float:
    if stated is not None:
        require_choice(flag, stated, known)
        if unit in known and unit != stated:
            raise InputError(f"This fit's unit of {what} is {unit}, not {stated}. Drop {flag}.")
    if (unit := stated or unit) not in known:
        raise InputError(
            f"This fit's unit of {what} is unknown, so it cannot be converted. State it with "
            f"{flag}: {', '.join(known)}."
        )
    return known[str(unit)]


def estimate(fit: Fit, draws: xr.DataArray) -> Array:
    """Return the posterior mean, or the value at the maximum of the likelihood."""
    chosen = draws.isel(chain=0, draw=0) if fit.method == "mle" else draws
    return chosen.mean([dim for dim in ("chain", "draw") if dim in chosen.dims]).values


def sex_of(label: object) -> str | None:
    """Return Stock Synthesis's word for the sex that a label names, if it names one."""
    return next((s for s, words in _SEXES.items() if re.fullmatch(words, str(label).lower())), None)


def sexes_among(groups: Iterable[str]) -> list[str] | None:
    """Return the groups as female and male, if that is what they are."""
    groups = list(groups)
    found = [group for sex in _SEXES for group in groups if sex_of(group) == sex]
    return found if list(map(sex_of, found)) == [*_SEXES] and len(groups) == 2 else None


def survey_day(fit: CohortFit, given: Day | None, notes: Notes) -> float:
    """Return the day on which a cohort fit's results hold, and say where it comes from."""
    if fit.options.time_step != 1 or fit.options.grid["first_age"] % 1:
        raise InputError("An export needs whole years and ages. Fit with --timing instead.")
    if fit.options.timing:
        if given is not None:
            raise InputError("This fit has the date of each fish (timing). Drop --survey-date.")
        if (fit.options.birthday or 0) % 1:
            notes.notes.append(
                "A year and an age name the fish that have them in the data. Here they keep that "
                "age from January to December, as in an assessment, whatever their birthday."
            )
        return fit.options.reference_day or 0.0
    day = fit.options.survey_day if given is None else day_of_year("survey_date", given)
    if day is None:
        notes.warnings.append(
            "The data have no dates, so the survey was assumed to take place at mid-year. "
            "State its day with --survey-date MM-DD."
        )
        return MID_YEAR
    notes.notes.append(f"The survey takes place on {day_in_words(day)}.")
    return float(day)
