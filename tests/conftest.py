import gc
import warnings
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

from island_ris.cli import main as program
from tests.support import SMALL_FLAGS

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the tests marked slow")


def pytest_collection_modifyitems(config, items):
    """Leave out the slow tests, and those that only the ranks of test_mpi.py can run."""
    for mark, flag in ("slow", "--slow"), ("mpi", "--with-mpi"):
        if not config.getoption(flag):
            config.hook.pytest_deselected(items=[t for t in items if t.get_closest_marker(mark)])
            items[:] = [test for test in items if not test.get_closest_marker(mark)]
    gc.freeze()  # every full collection would look at all that was imported


@pytest.fixture(autouse=True, scope="session")
def one_blas_thread():
    with threadpool_limits(1):
        yield


class Printed(NamedTuple):
    out: str
    err: str


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(program.StopRequest, "listen", lambda self: None)

    def run(*words, expect=0):
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            status = program.main(list(map(str, words)))
        printed = Printed(*capsys.readouterr())
        assert status == expect, printed.err
        assert "Traceback" not in printed.err
        return printed

    return run


@pytest.fixture
def small(cli):
    """Run a small study; later flags override earlier ones."""
    base = ["run", *SMALL_FLAGS, "--realizations=3", "--generations=10", "--population=8"]
    return lambda *words, **options: cli(*base, "--no-plot", *words, **options)


@pytest.fixture
def refused(cli):
    """Run a command that must end with status 2 and one line, and return that line."""

    def run(*words):
        (line,) = cli(*words, expect=2).err.splitlines()
        return line

    return run
