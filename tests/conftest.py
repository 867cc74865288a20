import matplotlib
import pytest
from hypothesis import HealthCheck, settings

from vrc.cli import main

matplotlib.use("Agg")
settings.register_profile(
    "vrc",
    derandomize=True,
    deadline=None,
    max_examples=30,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("vrc")


@pytest.fixture
def cli(capsys):
    """Run the command line in this process: `code, out, err = cli("show", path)`."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code or 0, *capsys.readouterr()

    return run


@pytest.fixture(scope="session", autouse=True)
def full_wave_cache(tmp_path_factory):
    """No test reads or fills the user's own cache of full-wave solutions."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("VRC_FULL_WAVE_CACHE", str(folder := tmp_path_factory.mktemp("full-wave")))
        yield folder
