"""The settings file of an assessment: its keys, and the stock that they describe."""

import difflib
import os
import tomllib
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.arguments import require_number, require_numbers, require_whole
from vbgbayes.arrays import Array
from vbgbayes.dynamics.stock import Logistic, Stock
from vbgbayes.dynamics.trajectories import Growth, growth_draws
from vbgbayes.errors import InputError
from vbgbayes.fitting.fit import Fit
from vbgbayes.lazy import find

_GROWTH = tuple(each.name for each in fields(Growth))
_TOP_KEYS = ("unit", "trajectories", "max_age")
# Each section: whether it is needed, its required keys and its other keys.
_SECTIONS: dict[str, tuple[bool, tuple[str, ...], tuple[str, ...]]] = {
    "survey": (True, ("file", "quarter"), ("catchability", "l50", "slope", "floor")),
    "catch": (False, ("file",), ("total", "floor")),
    "growth": (True, ("linf", "k", "entry_length"), (*_GROWTH, "fit", "draws")),
    "natural_mortality": (True, ("rates",), ("lengths",)),
    "mass": (True, ("a", "b"), ()),
    "maturity": (False, ("l50", "slope"), ()),
}
_SENSITIVITY_DRAWS = 20


def read_settings(given: Any) -> dict[str, Any]:
    """Return checked settings, with paths taken from the folder of their file."""
    if isinstance(given, Mapping):
        settings, name, folder = dict(given), "the settings", Path()
    elif isinstance(given, str | os.PathLike):
        path = Path(given)
        name, folder = path.name, path.parent
        try:
            settings = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from error
        except ValueError as error:
            raise InputError(
                f"{name} is not valid TOML: {error}. `vbgbayes simulate population` writes an "
                "example."
            ) from error
    else:
        raise InputError(f"Give a TOML file's path or a dict, not a {type(given).__name__}.")
    if faults := _faults(settings):
        raise InputError(f"In {name}: {' '.join(faults)}")
    for section, key in (("survey", "file"), ("catch", "file"), ("growth", "fit")):
        value = settings.get(section, {}).get(key)
        if isinstance(value, str | os.PathLike):
            settings[section] = {**settings[section], key: folder / Path(value).expanduser()}
        elif value is not None and not isinstance(value, Fit if key == "fit" else pd.DataFrame):
            raise InputError(f"In {name}: {section}.{key} must be a path in quotes, not {value!r}.")
    return settings


def _faults(settings: Mapping[str, Any]) -> list[str]:
    faults = _unknown(settings, (*_TOP_KEYS, *_SECTIONS, "priors"), "")
    for name in (*_SECTIONS, "priors"):
        if not isinstance(settings.get(name, {}), Mapping):
            return [f"'{name}' must be a section, which begins with the line [{name}]."]
    for name, (needed, required, others) in _SECTIONS.items():
        if name not in settings:
            faults += [f"The section [{name}] is missing; it needs {', '.join(required)}."] * needed
            continue
        section = settings[name]
        faults += _unknown(section, tuple(dict.fromkeys(required + others)), f"{name}.")
        if "fit" in section:
            required = ("entry_length",)
        if name == "survey" and ("l50" in section or "slope" in section):
            required += ("l50", "slope")
        faults += [f"The key '{name}.{key}' is missing." for key in required if key not in section]
    return faults


def _unknown(section: Mapping[str, Any], known: tuple[str, ...], prefix: str) -> list[str]:
    faults = []
    for key in (key for key in section if key not in known):
        near = difflib.get_close_matches(str(key), known, 1)
        cure = f"did you mean '{near[0]}'?" if near else f"choose from {', '.join(known)}."
        faults.append(f"Unknown key '{prefix}{key}': {cure}")
    return faults


def logistic_of(section: Mapping[str, Any] | None, name: str) -> Logistic | None:
    """Return the curve of a section's ``l50`` and ``slope``, if it has them."""
    if not section or "l50" not in section:
        return None
    return Logistic(
        require_number(f"{name}.l50", section["l50"]),
        require_number(f"{name}.slope", section["slope"], "zero or more"),
    )


def growth_of(section: Mapping[str, Any], unit: str | None) -> tuple[Growth, pd.DataFrame | None]:
    """Return the growth and, if it comes from a posterior, draws for the sensitivity run."""
    numbers = {key: value for key, value in section.items() if key in _GROWTH}
    if "fit" not in section:
        if "draws" in section:
            raise InputError("growth.draws needs growth.fit, the saved fit to draw from.")
        return Growth(**numbers), None
    if both := [key for key in ("linf", "k") if key in section]:
        raise InputError(f"growth.fit already gives {both[0]}. Remove one of the two keys.")
    fit = section["fit"]
    if not isinstance(fit, Fit):
        fit = find("storage.netcdf.load")(fit)
    if unit and fit.unit and unit != fit.unit:
        raise InputError(
            f"growth.fit is in {fit.unit}, but the survey is in {unit}. Lengths are never "
            "converted: fit growth again in the survey's unit."
        )
    usual = _SENSITIVITY_DRAWS if fit.method == "sample" else 0
    count = require_whole("growth.draws", section.get("draws", usual), 0, 1000)
    return Growth.from_fit(fit, **numbers), spaced_growth_draws(fit, count) if count else None


def spaced_growth_draws(fit: Fit, count: int) -> pd.DataFrame:
    """Return ``count`` draws of linf and k, spread evenly over the posterior of k."""
    fit.require_posterior("A sensitivity run over growth")
    draws = growth_draws(fit).sort_values("k")
    places = (np.arange(count) + 0.5) * len(draws) / count
    return draws.iloc[places.astype(int)].reset_index(drop=True)


def stock_of(settings: Mapping[str, Any], growth: Growth, lengths: Array) -> Stock:
    """Return the stock whose classes begin at ``lengths``."""
    section = settings["natural_mortality"]
    rates = require_numbers("natural_mortality.rates", section["rates"], "zero or more").ravel()
    starts = require_numbers("natural_mortality.lengths", section.get("lengths", 0)).ravel()
    if len(starts) != len(rates) or (np.diff(starts) <= 0).any():
        raise InputError(
            "natural_mortality needs one rate, or rising lengths with a rate for each; it has "
            f"lengths {section.get('lengths', [])} and rates {section['rates']}."
        )
    edges = np.append(lengths, 2 * lengths[-1] - lengths[-2])
    holding = np.searchsorted(starts, (edges[:-1] + edges[1:]) / 2, side="right") - 1
    a, b = (require_number(f"mass.{key}", settings["mass"][key], "above zero") for key in "ab")
    maturity = logistic_of(settings.get("maturity"), "maturity")
    given = {key: settings[key] for key in ("trajectories", "max_age") if key in settings}
    return Stock(growth, edges, rates[np.maximum(holding, 0)], (a, b), maturity, **given)
