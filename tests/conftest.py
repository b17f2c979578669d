import os
from pathlib import Path

import pytest

# The tests run side by side already, and idle BLAS threads would spin on the others' cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def data():
    """The folder of public data sets that docs/validation.md lists."""
    folder = os.environ.get("ECGUQ_DATA")
    if not folder:
        pytest.skip("set ECGUQ_DATA to the folder of public data (see docs/validation.md)")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def plain(tmp_path_factory):
    """The ECG of `patient` in its cleanest form."""
    from patient import ecg_with  # after the threads are set

    return ecg_with(tmp_path_factory.mktemp("plain"))
