#!/usr/bin/env python3
"""Compare dabs, BayBE and random runs at finding the best row of a complete table.

    optimise.py TABLE.csv dabs --url http://127.0.0.1:8080
    optimise.py TABLE.csv baybe --inert 10        # needs: pip install baybe

The table holds every combination of its factors, and its last column is to be maximised.
"""

import argparse
import csv
import importlib
import json
import random
import time
import urllib.request
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

from figures import Marks, print_means

Level = float | str
Settings = dict[str, Level]
# BayBE lists every candidate, so with inert factors it gets each row at this many of their settings.
INERT_SAMPLES = 3
RANDOM_START = 4


@dataclass
class Table:
    levels: dict[str, list[Level]]
    inert: list[str]
    results: dict[tuple[Level, ...], float]

    @classmethod
    def read(cls, path: str, inert: int) -> "Table":
        with open(path, newline="") as file:
            header, *rows = csv.reader(file)
        results = {tuple(map(level, row[:-1])): float(row[-1]) for row in rows}
        levels = {name: sorted({key[column] for key in results}) for column, name in enumerate(header[:-1])}
        return cls(levels, [f"inert_{index}" for index in range(inert)], results)

    def factors(self) -> dict[str, list[Level]]:
        return self.levels | {name: [-1.0, 1.0] for name in self.inert}

    def measure(self, settings: Settings) -> float:
        """A number between its levels counts as the nearest one, since the table has no other."""
        return self.results[tuple(nearest(settings[name], levels) for name, levels in self.levels.items())]


def level(text: str) -> Level:
    try:
        return float(text)
    except ValueError:
        return text


def nearest(value: Level, levels: list[Level]) -> Level:
    return value if isinstance(value, str) else min(levels, key=lambda other: abs(float(other) - float(value)))


class Optimiser(Protocol):
    def suggest(self) -> Settings: ...
    def record(self, settings: Settings, result: float) -> None: ...
    def best(self) -> Settings: ...


class Dabs:
    def __init__(self, table: Table, runs: int, seed: int, url: str) -> None:
        self.url = url
        factors = [{"name": name, "levels": levels} for name, levels in table.factors().items()]
        responses = [{"name": "result", "goal": "maximise"}]
        campaign = {"name": "optimise", "factors": factors, "responses": responses, "budget": runs, "seed": seed}
        self.url += "/campaigns/" + self.call("/campaigns", campaign)["id"]

    def call(self, path: str, body: dict[str, Any] | None = None) -> Any:
        with urllib.request.urlopen(self.url + path, None if body is None else json.dumps(body).encode()) as answer:
            return json.load(answer)

    def suggest(self) -> Settings:
        return dict(self.call("/next-design", {"aim": "improve"})["runs"][0]["settings"])

    def record(self, settings: Settings, result: float) -> None:
        self.call("/observations", {"settings": settings, "response": result, "replicate": True})

    def best(self) -> Settings:
        return dict(self.call("/best")["settings"])


class RandomRuns(Dabs):
    """Random runs, analysed by dabs."""

    def __init__(self, table: Table, runs: int, seed: int, url: str) -> None:
        super().__init__(table, runs, seed, url)
        self.factors = table.factors()
        self.rng = random.Random(seed)

    def suggest(self) -> Settings:
        return {name: self.rng.choice(levels) for name, levels in self.factors.items()}


class BayBE:
    """Its default surrogate and acquisition after a few random runs; its best has the highest posterior mean."""

    def __init__(self, table: Table, _runs: int, seed: int, _url: str) -> None:
        def load(name: str) -> Any:
            return importlib.import_module(name)

        self.pandas = load("pandas")
        parameters, spaces, recommenders = (
            load(f"baybe.{name}") for name in ("parameters", "searchspace", "recommenders")
        )
        load("torch").set_num_threads(1)
        load("torch").manual_seed(seed)
        load("numpy").random.seed(seed)
        rng = random.Random(seed)
        rows = {
            key + tuple(rng.choice((-1.0, 1.0)) for _ in table.inert): None
            for key in table.results
            for _ in range(INERT_SAMPLES)
        }
        self.candidates = self.pandas.DataFrame(list(rows), columns=list(table.factors()))
        kinds = [
            parameters.CategoricalParameter(name, levels)
            if isinstance(levels[0], str)
            else parameters.NumericalDiscreteParameter(name, levels)
            for name, levels in table.factors().items()
        ]
        self.campaign = load("baybe").Campaign(
            spaces.SearchSpace.from_dataframe(self.candidates, kinds),
            load("baybe.targets").NumericalTarget("result").to_objective(),
            recommenders.TwoPhaseMetaRecommender(switch_after=RANDOM_START),
        )

    def suggest(self) -> Settings:
        return dict(self.campaign.recommend(batch_size=1).iloc[0])

    def record(self, settings: Settings, result: float) -> None:
        self.campaign.add_measurements(self.pandas.DataFrame([settings | {"result": result}]))

    def best(self) -> Settings:
        means = self.campaign.posterior_stats(self.candidates, ["mean"])["result_mean"]
        return dict(self.candidates.loc[means.idxmax()])


def campaign(table: Table, optimiser: Optimiser, runs: int) -> Marks:
    results = []
    seconds = 0.0
    for _ in range(runs):
        started = time.perf_counter()
        settings = optimiser.suggest()
        seconds += time.perf_counter() - started
        results.append(table.measure(settings))
        optimiser.record(settings, results[-1])
    at_best = table.measure(optimiser.best())
    return {"at the best settings": at_best, "best run": max(results), "seconds a suggestion": seconds / runs}


def main() -> None:
    optimisers: dict[str, Callable[[Table, int, int, str], Optimiser]] = {
        "dabs": Dabs,
        "random": RandomRuns,
        "baybe": BayBE,
    }
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("table")
    parser.add_argument("optimiser", choices=optimisers)
    parser.add_argument("--url", default="http://127.0.0.1:8080")
    parser.add_argument("--inert", type=int, default=0, help="two-level factors without any effect to mix in")
    parser.add_argument("--runs", type=int, default=30)
    parser.add_argument("--campaigns", type=int, default=50)
    args = parser.parse_args()
    table = Table.read(args.table, args.inert)
    tools = (optimisers[args.optimiser](table, args.runs, seed, args.url) for seed in range(args.campaigns))
    print_means(args.optimiser, (campaign(table, tool, args.runs) for tool in tools))


if __name__ == "__main__":
    main()
