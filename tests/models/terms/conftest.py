import numpy as np
import pandas as pd
import pytest

import vbgbayes as vbg


@pytest.fixture(scope="session")
def lakes():
    """Fish in 24 lakes, with each lake's true linf for females. Males are 15% shorter."""
    random = np.random.default_rng(1)
    own = random.multivariate_normal([0, 0], [[0.01, -0.01], [-0.01, 0.0225]], 24)
    lake = np.arange(24).repeat(20)
    temp = random.normal(12, 2, 24)[lake]
    fish = pd.DataFrame({"lake": [f"L{n}" for n in lake], "water temp": temp})
    fish["sex"], fish["age"] = random.choice(["F", "M"], 480), random.integers(1, 11, 480)
    fish["year"], fish["true"] = random.integers(2000, 2004, 480), 500 * np.exp(own[lake, 0])
    k = 0.3 * np.exp(own[lake, 1] + 0.08 * (temp - 12))
    mean = (
        fish["true"] * np.where(fish["sex"] == "M", 0.85, 1) * -np.expm1(-k * (fish["age"] + 0.3))
    )
    return fish.assign(length=mean * random.lognormal(0, 0.07, 480))


@pytest.fixture(scope="session")
def fit(lakes):
    formula = ["linf ~ sex", "k ~ `water temp`", "linf + k ~ (1|lake)"]
    return vbg.fit_curve(lakes, formula=formula, error="lognormal", seed=1, draws=300)
