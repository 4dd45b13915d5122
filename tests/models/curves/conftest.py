import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def simulate():
    """Lengths about the power form, written out here so that it is independent of the package."""

    def fish(ages, *, linf=500, k=0.3, t0=-0.5, power=1, cv=0.08, seed=0):
        age = np.asarray(ages, dtype=float)
        noise = 1 + cv * np.random.default_rng(seed).standard_normal(len(age))
        length = linf * (1 - np.exp(-k * (age - t0))) ** power * noise
        return pd.DataFrame({"age": age, "length": length})

    return fish


@pytest.fixture(scope="session")
def fish(simulate):
    return simulate(np.repeat(range(1, 11), 10))


@pytest.fixture(scope="session")
def sexes(simulate):
    ages = np.repeat(range(2, 12), 12)
    return pd.concat(
        [
            simulate(ages, linf=550, seed=1).assign(sex="F"),
            simulate(ages, linf=450, seed=2).assign(sex="M"),
            simulate([0] * 15 + [1] * 15, seed=3).assign(sex=["U"] * 20 + [None] * 10),
        ],
        ignore_index=True,
    )
