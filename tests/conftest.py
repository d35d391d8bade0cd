import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def real_data():
    """The folder of real recordings that SLEEPPPG_DATA names."""
    folder = os.environ.get("SLEEPPPG_DATA")
    if not folder:
        pytest.skip("SLEEPPPG_DATA is not set")
    return Path(folder)
