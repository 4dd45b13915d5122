"""The forms that means, SDs and proportions can take, and the checks on a choice of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from vbgbayes.arguments import require_choice
from vbgbayes.errors import InputError

# One value a component, with None for those to estimate.
Values = Sequence[float | None]


@dataclass(frozen=True)
class Form:
    """A form of the means or SDs, with the names of its parameters."""

    parameters: tuple[str, ...]
    wording: str
    fewest_components: int = 1


MEAN_FORMS = {
    "free": Form(("first_mean", "increment", "increment_ratio"), "ordered and otherwise free"),
    "spaced": Form(("first_mean", "increment"), "equally spaced", 2),
    "vb": Form(("first_mean", "linf", "k"), "on a von Bertalanffy curve", 3),
    "cohorts": Form(
        ("first_mean", "linf", "k", "first_mean_cv", "linf_cv"),
        "those of cohorts that grow by von Bertalanffy toward a yearly asymptote",
        3,
    ),
}
SD_FORMS = {
    "equal": Form(("sd",), "equal"),
    "cv": Form(("cv",), "a constant share of the mean"),
    "linear": Form(("sd", "sd"), "linear in the mean", 2),
    "free": Form(("sd",), "free"),
}
LIKELIHOODS = ("multinomial", "dirichlet-multinomial")


def chosen_form(
    name: str, given: str | Values, forms: dict[str, Form], components: int
) -> tuple[str, list[float | None]]:
    """Return the name of the form and the fixed values. A list is free, with some fixed."""
    if not isinstance(given, str):
        return "free", fixed_values(name, given, components)
    if given == "fixed":
        raise InputError(f"To fix the {name}, give their values, as in --{name} 20,31,40.")
    require_choice(name, given, forms)
    if components < forms[given].fewest_components:
        raise InputError(
            f"{name} '{given}' needs at least {forms[given].fewest_components} components. "
            f"Raise components, or choose {name} 'free'."
        )
    return given, [None] * components


def fixed_values(name: str, given: Any, components: int) -> list[float | None]:
    """Check a list of one positive number or None for each component."""
    values = list(given) if np.iterable(given) else [given]
    if len(values) != components:
        raise InputError(
            f"{name} has {len(values)} values for {components} components. Give one for each, "
            "with None (_ on the command line) for those to estimate."
        )
    for value in values:
        if value is not None and not (isinstance(value, Real) and 0 < float(value) < np.inf):
            raise InputError(f"Fixed {name} must be numbers above zero, not {value!r}.")
    return [None if value is None else float(value) for value in values]


def check_fixed(means: Values, proportions: Values) -> None:
    """Refuse fixed means out of order, and fixed proportions that cannot sum to one."""
    if (np.diff([mean for mean in means if mean is not None]) <= 0).any():
        raise InputError("Fixed means must increase from one component to the next.")
    total = sum(share or 0 for share in proportions)
    if None in proportions and total >= 1:
        raise InputError(f"The fixed proportions sum to {total:g}: leave some for the others.")
    if None not in proportions and abs(total - 1) > 1e-3:
        raise InputError(f"The proportions sum to {total:g}. Make them sum to 1.")


def next_fixed(means: Values) -> list[float]:
    """Return for each component the first fixed mean from it on, or 0."""
    return [next((m for m in means[a:] if m is not None), 0.0) for a in range(len(means))]
