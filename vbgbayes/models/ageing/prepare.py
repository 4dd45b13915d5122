"""``fit_ageing_error``: from readings to the inputs of a fit."""

from dataclasses import replace

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.fitting import Inputs, Settings, fit_function
from vbgbayes.models.ageing.fit import AgeingFit
from vbgbayes.models.ageing.options import AgeingOptions
from vbgbayes.models.ageing.problem import GAP
from vbgbayes.priors import PriorChoices, with_choices
from vbgbayes.surveys.readings import Readings, read_readings
from vbgbayes.surveys.tables.load import Data


@fit_function(AgeingFit, AgeingOptions)
def fit_ageing_error(
    data: Readings | Data, options: AgeingOptions, priors: PriorChoices, settings: Settings
) -> Inputs[AgeingOptions]:
    """Estimate the error of age readings. The fit serves as ``ageing_error`` in other fits.

    Parameters
    ----------
    data
        What `read_readings` returned, or a path or DataFrame for it.
    priors
        For any parameter in the summary but ``true_share``.

    Examples
    --------
    >>> fit_ageing_error("readings.csv", reference="expert", seed=1).agreement()  # doctest: +SKIP
    """
    readers, reference, known = options.readers, options.reference, options.known
    if not isinstance(data, Readings):
        data = read_readings(data, readers=readers, reference=reference, known=known)
    elif readers or reference or known:
        raise InputError("These readings have been read already. Name readers in read_readings.")
    ages = data.ages.loc[:, data.ages.notna().any()]
    standard = data.known or data.reference
    if standard and standard not in ages:
        raise InputError(
            f"In {data.source.name}, no fish that was read has an age by '{standard}'."
        )
    others = [name for name in dict.fromkeys(ages) if name != standard]
    bias = options.bias or ("linear" if standard and others else "none")
    if bias != "none" and not (standard and others):
        raise InputError(
            "Readings alone cannot say who is biased. Name the reader to trust with --reference, "
            "or a column of known ages with --known."
        )
    columns = [f"reading_{place + 1}" for place in range(ages.shape[1])]
    fish = pd.DataFrame(ages.fillna(GAP).to_numpy(int), columns=columns)
    table = fish.assign(count=data.rows["count"]).groupby(columns, as_index=False).sum()
    youngest, oldest = int(ages.min(axis=None)), int(ages.max(axis=None))
    options = replace(
        options,
        readers=list(ages),
        known=data.known,
        reference=data.reference,
        bias=bias,
        biased=[] if bias == "none" else others,
        ages=[youngest, oldest],
        typical_age=max(float(np.average(ages.mean(axis=1), weights=data.rows["count"])), 1),
    )
    used = with_choices({name: each.prior for name, each in options.parameters().items()}, priors)
    return Inputs({"readings": table}, options, used, data.source, data.n_fish)
