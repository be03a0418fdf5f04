import os

# Before Qt, GNU Radio or OpenBLAS load. The suite's processes already share the cores.
os.environ["QT_QPA_PLATFORM"] = "offscreen"
os.environ["GR_CONF_LOG_LOG_LEVEL"] = "warn"
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import pytest
from hypothesis import HealthCheck, settings

pytest_plugins = ["support.companion"]

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def cli(capsys, caplog, monkeypatch):
    """Runs `gbsm` in this process, and gives its status, its output and its complaints."""
    from gbsm.cli import main

    monkeypatch.setattr("signal.signal", lambda *_: None)

    def run(*arguments):
        caplog.clear()
        status = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return status, out, err + "".join(f"{message}\n" for message in caplog.messages)

    return run


@pytest.fixture
def bench(tmp_path):
    """A bridge between stand-in radios."""
    from support.bridges import Bench

    yield (bench := Bench(tmp_path))
    for part in [*bench.radios.values(), *filter(None, [bench.bridge])]:
        part.close()
