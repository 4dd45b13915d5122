"""Bringing a fit saved in an earlier format up to the current one.

New fields of the settings and of the run's record have defaults that mean the earlier behaviour.
All else belongs to a model: its options' defaults, and its ``migrate`` for tables and draws.
"""

from dataclasses import replace

import xarray as xr

from vbgbayes.fitting import Fit, Inputs

FORMAT_VERSION = 3


def migrated(
    model: type[Fit], saved_version: int, inputs: Inputs, groups: dict[str, xr.Dataset]
) -> tuple[Inputs, dict[str, xr.Dataset]]:
    """Return the inputs and draws as the current version would have saved them."""
    inputs = replace(inputs, options=model.options_class().from_saved(inputs.options))
    for version in range(saved_version + 1, FORMAT_VERSION + 1):
        inputs, groups = model.migrate(version, inputs, groups)
    return inputs, groups
