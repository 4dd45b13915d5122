import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def weigh():
    def fish(n=300, *, q=0.01, r=3.1, sigma=0.15, seed=0):
        random = np.random.default_rng(seed)
        length = random.uniform(8, 60, n)
        mass = q * length**r * random.lognormal(0, sigma, n)
        return pd.DataFrame({"length_cm": length, "mass_g": mass})

    return fish


@pytest.fixture(scope="session")
def sexes(weigh):
    parts = {"F": weigh(r=3.25, q=0.006, seed=1), "M": weigh(r=3, q=0.014, seed=2)}
    parts["U"] = weigh(20, r=3.125, q=0.0092, seed=3)
    return pd.concat([part.assign(sex=sex) for sex, part in parts.items()], ignore_index=True)
