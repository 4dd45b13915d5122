"""``fit_annuli``: from the annuli and a user's options to a fit's inputs."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from vbgbayes.errors import DataWarning, InputError, warn
from vbgbayes.fitting import Inputs, Settings, fit_function
from vbgbayes.messages import Message
from vbgbayes.models.annuli.fit import AnnuliFit
from vbgbayes.models.annuli.options import AnnuliOptions
from vbgbayes.models.annuli.parameters import parameters
from vbgbayes.models.annuli.paths import Paths
from vbgbayes.models.cohorts.data.covariates import read_covariates
from vbgbayes.models.grouping import UNASSIGNED, assign_groups, group_column
from vbgbayes.priors import PriorChoices, with_choices
from vbgbayes.surveys.annuli.read import Annuli, paths_of, read_annuli
from vbgbayes.surveys.groups import as_names, require_columns
from vbgbayes.surveys.source import Source, list_values
from vbgbayes.surveys.tables.load import Data

_FEWEST = 5
_READING = ("back_calculation", "birthday", "ages", "years")


@fit_function(AnnuliFit, AnnuliOptions)
def fit_annuli(
    data: Annuli | Data, options: AnnuliOptions, priors: PriorChoices, settings: Settings
) -> Inputs[AnnuliOptions]:
    """Fit yearly growth, and how single fish differ, to the lengths at their annuli.

    Parameters
    ----------
    data
        What `read_annuli` returned, or a path or DataFrame for it.
    priors
        Replacements by name, in the data's units; see ``fit.priors``. A number fixes the value.

    Examples
    --------
    >>> fit_annuli("perch.csv", covariates="temperature.csv").yearly_growth()  # doctest: +SKIP
    """
    if options.covariates is None and (options.group_slopes or options.entry_covariates):
        raise InputError("group_slopes and entry_covariates need a table of --covariates.")
    if options.group_slopes and not options.group:
        raise InputError("group_slopes needs groups: add --group.")
    reading = {name: value for name in _READING if (value := getattr(options, name)) is not None}
    group = group_column(data, options.group)
    if not isinstance(data, Annuli):
        data = read_annuli(data, keep=as_names(group), **reading)
    elif reading:
        raise InputError(f"These annuli have been read. Give {', '.join(reading)} to read_annuli.")
    require_columns(data.rows, as_names(group), data.source.name)
    member, groups = assign_groups(data.rows, group, options.unassigned)
    source = data.source.leaving_out(f"no {group}", int(np.sum(member == UNASSIGNED)))
    fish = data.rows.filter(regex=r"^(fish|year|age|count|annulus_\d+)$").assign(group=member)
    fish = fish[member != UNASSIGNED].reset_index(drop=True)
    lengths = paths_of(fish)
    if (grown := int(np.isfinite(np.diff(lengths)).any(axis=1).sum())) < _FEWEST:
        raise InputError(
            f"{source.name} has {grown} fish with two annuli in a row, and at least {_FEWEST} are "
            "needed. Add older fish, or fit one length a fish with `vbgbayes curve`."
        )
    row, annulus = np.nonzero(np.isfinite(lengths))
    empty = range(annulus.max() + 1, lengths.shape[1])
    fish = fish.drop(columns=[f"annulus_{n + 1}" for n in empty])
    hatched = (fish["year"] - fish["age"]).to_numpy()
    span = [int(hatched.min()), int((hatched[row] + annulus).max())]
    options = replace(options, **groups, scale=float(np.nanmean(lengths)), span=span)
    tables = {"fish": fish}
    if options.covariates is not None:
        tables["covariates"], source = _covariates(options, data, source)
        options = replace(options, covariates_by_group=tables["covariates"].attrs.pop("by_group"))
    defaults = {
        name: each.prior.scaled(options.scale) if each.is_length else each.prior
        for name, each in parameters(Paths(tables, options)).items()
    }
    return Inputs(tables, options, with_choices(defaults, priors), source, len(fish))


def _covariates(
    options: AnnuliOptions, data: Annuli, source: Source
) -> tuple[pd.DataFrame, Source]:
    """Read the covariates. One old fish can reach back before their table, which is no error."""
    years = np.arange(options.span[0] + (not options.entry_covariates), options.span[1] + 1)
    group = source.columns.get(str(options.group), options.group)
    read = partial(read_covariates, options.covariates, group=group, groups=options.groups)
    known = read(years[:0], fish=data.rows).dropna()["year"]
    covered = (known.min() <= years) & (years <= known.max())
    table = read(years[covered] if covered.mean() > 0.5 else years, fish=data.rows)
    if not covered.all():
        source = source.warning(
            text := Message("covariates_short")
            + f"The covariates do not reach {list_values(years[~covered])}. Those years are fitted "
            "as if the covariates were at their mean, and tell nothing of the slopes."
        )
        warn(DataWarning, text)
    return table, source
