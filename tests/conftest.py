import gc
import signal

import pytest


def pytest_collection_finish():
    """The collected tests and their libraries live to the end, so the collector need not visit them."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True, scope="session")
def _hear_ctrl_c():
    """A shell starts background jobs with SIGINT ignored, which tests and their children inherit."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)
