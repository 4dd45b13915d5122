import os
from pathlib import Path

import matplotlib
import pytest

# A program that needs stanli's slow fallback must fail here, not crawl for users.
os.environ["STANLI_NO_INTERPRETER"] = "1"
matplotlib.use("Agg")


@pytest.fixture(scope="session")
def shared_data():
    """Real surveys that are too large, or not ours, to keep in the repository."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the reference surveys in ../shared/data are absent")
    return folder
