import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def real_data():
    """The folder of real observations; tests that need it skip without it."""
    folder = os.environ.get("BAYESTEMP_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("BAYESTEMP_TEST_DATA does not name a folder of real data")
    return Path(folder).resolve()
