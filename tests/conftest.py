import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data():
    """The folder of public data sets that docs/validation.md lists."""
    folder = os.environ.get("ECGUQ_DATA")
    if not folder:
        pytest.skip("set ECGUQ_DATA to the folder of public data (see docs/validation.md)")
    return Path(folder).resolve()
