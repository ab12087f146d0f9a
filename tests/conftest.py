import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

DATA = Path(os.environ.get("BT_POLARS_DATA", Path(__file__).parents[2] / "shared" / "data"))


@pytest.fixture(scope="session")
def data():
    """The folder of real results, which other people compiled and the project does not hold."""
    if not DATA.is_dir():
        pytest.skip("the real results are absent: set BT_POLARS_DATA to their folder")
    return DATA
