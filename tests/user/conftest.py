import pytest

from patient import ecg_with


@pytest.fixture(scope="session")
def plain(tmp_path_factory):
    """The ECG of the model in its cleanest form."""
    return ecg_with(tmp_path_factory.mktemp("plain"))
