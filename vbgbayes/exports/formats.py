"""`export`, and the table of formats."""

from collections.abc import Callable
from dataclasses import dataclass
from inspect import signature
from pathlib import Path
from typing import Any

from vbgbayes.arguments import require_choice
from vbgbayes.errors import FitWarning, InputError, warn
from vbgbayes.exports import matrices, ss3, weights
from vbgbayes.exports.conventions import Notes
from vbgbayes.exports.weight_schedule import WeightSchedule
from vbgbayes.files import replacing
from vbgbayes.fitting.fit import Fit

# Each format's writer, and the kinds of fit that it takes.
FORMATS: dict[str, tuple[Callable[..., list[str]], tuple[str, ...]]] = {
    "ss3-wtatage": (weights.ss3_wtatage, ("weight_at_age",)),
    "ss3-growth": (ss3.ss3_growth, ("weight_at_age", "cohorts", "curve", "weight", "maturity")),
    "ss3-ageing": (ss3.ss3_ageing, ("ageing",)),
    "lowestoft": (weights.lowestoft, ("weight_at_age", "cohorts", "maturity")),
    "wham": (weights.wham, ("weight_at_age",)),
    "ageing-matrix": (matrices.ageing_matrix, ("ageing",)),
    "length-matrix": (matrices.length_matrix, ("curve", "cohorts", "weight_at_age")),
}


@dataclass(frozen=True)
class Export:
    """The ``text`` of a file, how it was made, and what is still missing or was assumed."""

    text: str
    notes: list[str]
    warnings: list[str]

    def __repr__(self) -> str:
        return "\n".join([*self.notes, *(f"Warning: {text}" for text in self.warnings)])


def export(
    fit: Fit, format: str, out: str | Path | None = None, *, force: bool = False, **options: Any
) -> Export:
    """Write a fit as the input of an assessment model, in kg and cm.

    Parameters
    ----------
    fit
        A fit of the kind that the format needs.
    format
        ``ss3-wtatage``, ``lowestoft`` or ``wham`` for weight at age; ``ss3-growth`` for growth and
        length-weight parameters; ``ss3-ageing`` or ``ageing-matrix`` for ageing error;
        ``length-matrix`` for length given age.
    out, force
        The file to write, if any, and whether it may be replaced.
    **options
        The flags of ``vbgbayes export --help``, such as ``ages=(0, 15)`` or
        ``early_years="first-5"``. ``maturity`` is a fit of `fit_maturity`, a table by age and any
        year, or a list from age 0. A format names the options that it takes when given another.

    Examples
    --------
    >>> vbg.export(fit, "ss3-wtatage", "wtatage.ss", maturity=[0, 0, 0.5, 1])  # doctest: +SKIP
    """
    require_choice("format", format, FORMATS)
    write, kinds = FORMATS[format]
    if getattr(fit, "kind", None) not in kinds:
        commands = " or ".join(f"`{kind.replace('_', '-')}`" for kind in kinds)
        raise InputError(f"{format} needs the results of {commands}.")
    taken = [*signature(write).parameters][2:]
    if "choices" in taken:
        taken = [*taken[:-1], *[*signature(WeightSchedule).parameters][3:]]
    options = {name: value for name, value in options.items() if value is not None}
    if unknown := [name for name in options if name not in taken]:
        flags = [f"--{name.replace('_', '-')}" for name in (unknown[0], *taken)]
        raise InputError(f"{format} does not take {flags[0]}. It takes {', '.join(flags[1:])}.")
    notes = Notes()
    if not fit.converged:
        notes.warnings.append("The fit did not converge, so these values are unreliable.")
    text = "\n".join(write(fit, notes, **options)) + "\n"
    if out is not None:
        with replacing(Path(out), force=force) as scratch:
            scratch.write_text(text, encoding="ascii")
    warn(FitWarning, *notes.warnings)
    return Export(text, notes.notes, notes.warnings)
