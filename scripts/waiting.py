#!/usr/bin/env python3
"""Time how long a notebook waits for suggestions from dabs, Optuna and BayBE.

    waiting.py [FIRST_SEED]        # needs, in one environment: pip install . optuna baybe

Each tool and seed gets a fresh process. The lab has six ranges, of which three matter, and one result to maximise.
"""

import importlib
import math
import sys
import time
from collections.abc import Callable, Iterator

Settings = dict[str, float]
Lab = Callable[[Settings], float]
NAMES = [f"x{index}" for index in range(6)]
RUNS, SEEDS = 30, 3
# Optuna's sampler draws this many runs at random, so only the later ones of each tool come from a model.
OPENING = 10


def with_dabs(seed: int, measure: Lab) -> Iterator[None]:
    factors = [{"name": name, "low": 0, "high": 1} for name in NAMES]
    responses = [{"name": "result", "goal": "maximise"}]
    campaign = importlib.import_module("dabs").Campaign(
        name="lab", budget=RUNS, seed=seed, factors=factors, responses=responses
    )
    while True:
        (run,) = campaign.ask()
        yield
        campaign.tell(run, measure(run.settings))


def with_optuna(seed: int, measure: Lab) -> Iterator[None]:
    optuna = importlib.import_module("optuna")
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(direction="maximize", sampler=optuna.samplers.GPSampler(seed=seed))
    while True:
        trial = study.ask()
        settings = {name: trial.suggest_float(name, 0, 1) for name in NAMES}
        yield
        study.tell(trial, measure(settings))


def with_baybe(seed: int, measure: Lab) -> Iterator[None]:
    baybe, parameters, spaces, targets, settings = (
        importlib.import_module(f"baybe{name}") for name in ("", ".parameters", ".searchspace", ".targets", ".settings")
    )
    settings.Settings(random_seed=seed).activate()
    space = spaces.SearchSpace.from_product([parameters.NumericalContinuousParameter(name, (0, 1)) for name in NAMES])
    campaign = baybe.Campaign(space, targets.NumericalTarget("result").to_objective())
    while True:
        run = campaign.recommend(batch_size=1)
        yield
        campaign.add_measurements(run.assign(result=measure(dict(run.iloc[0]))))


TOOLS = {"dabs": with_dabs, "Optuna": with_optuna, "BayBE": with_baybe}


def print_waits(tool: str, seed: int) -> None:
    """The seconds until each suggestion. The first has the import in it, and each other the result before it."""

    def measure(settings: Settings) -> float:
        distance = sum((settings[name] - peak) ** 2 for name, peak in zip(NAMES, (0.3, 0.7, 0.55), strict=False))
        return 10 * math.exp(-4 * distance) + 0.2 * math.sin(seed + 1000 * sum(settings.values()))

    suggestions = TOOLS[tool](seed, measure)
    for _ in range(RUNS):
        started = time.perf_counter()
        next(suggestions)
        print(time.perf_counter() - started)


def compare(first_seed: int) -> None:
    # These are imported here, so that the timed processes start with nothing that a tool would otherwise have to load.
    import statistics
    import subprocess

    waits: dict[str, list[list[float]]] = {tool: [] for tool in TOOLS}
    for seed in range(first_seed, first_seed + SEEDS):
        for tool in TOOLS:
            printed = subprocess.check_output([sys.executable, "-W", "ignore", __file__, tool, str(seed)], text=True)
            waits[tool].append([float(line) for line in printed.split()])
    print(f"tool     import and first   later: median   mean   slowest   all {RUNS}")
    for tool, campaigns in waits.items():
        first, whole = (statistics.median(map(pick, campaigns)) for pick in (lambda own: own[0], math.fsum))
        later = [wait for own in campaigns for wait in own[OPENING + 1 :]]
        middle, mean = statistics.median(later), statistics.mean(later)
        print(f"{tool:8} {first:16.3f} {middle:15.3f} {mean:6.3f} {max(later):9.3f} {whole:8.2f}")


if __name__ == "__main__":
    if len(sys.argv) == 3:
        print_waits(sys.argv[1], int(sys.argv[2]))
    else:
        compare(int(sys.argv[1]) if len(sys.argv) > 1 else 0)
