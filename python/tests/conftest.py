"""These tests run against the installed wheel. DABS_CHECKOUT names the folder with the README and the OpenAPI document."""

import math
import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import dabs
import pytest

CHECKOUT = Path(os.environ.get("DABS_CHECKOUT") or Path(__file__).parents[2])
COMMAND = str(Path(sys.executable).with_name("dabs"))
REACTOR = {
    "name": "Reactor",
    "budget": 60,
    "seed": 3,
    "factors": [
        {"name": "temperature", "low": 140, "high": 180, "unit": "°C"},
        {"name": "feed", "low": 0.5, "high": 1.5},
        {"name": "lot", "levels": ["007", "<b>$new$"]},
    ],
    "responses": [{"name": "yield", "goal": "maximise"}, {"name": "impurity", "at_most": 3}],
}


def measure(run):
    """The yield is best at 166 °C and the most feed with the new lot. The run's number fixes the noise."""
    temperature, feed, lot = run.settings.values()
    noise = math.sin(12.9898 * run.number)
    result = 70 - 0.03 * (temperature - 166) ** 2 + 6 * feed + 7 * (lot != "007") + 0.4 * noise
    return {"yield": result, "impurity": 1 + (temperature - 140) / 20 + 0.05 * noise}


def do_runs(campaign, count):
    for _ in range(count):
        (run,) = campaign.ask()
        campaign.tell(run, measure(run))
    return campaign


@contextmanager
def serving(folder):
    """The wheel's own `dabs serve`, which must end cleanly at Ctrl-C."""
    inherited = {name: value for name, value in os.environ.items() if name != "DATABASE_URL"}
    environment = inherited | {"DABS_DATA_DIR": str(folder), "DABS_BIND": "127.0.0.1:0"}
    with subprocess.Popen([COMMAND, "serve"], stdout=subprocess.PIPE, text=True, env=environment) as process:
        try:
            yield SimpleNamespace(url=process.stdout.readline().split()[-1], environment=environment)
        finally:
            process.send_signal(signal.SIGINT)
    assert process.returncode == 0


@pytest.fixture(scope="session")
def url(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("server")) as server:
        yield server.url


@pytest.fixture(params=["in the process", "on a server"])
def place(request):
    """The functions that make campaigns, under the names that a server has for them."""
    if request.param == "on a server":
        return dabs.connect(request.getfixturevalue("url"))
    return SimpleNamespace(create=dabs.Campaign, load=dabs.load, from_table=dabs.from_table, plan=dabs.plan)
