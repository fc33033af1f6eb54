#!/usr/bin/env python3
"""Measure what dabs gains from earlier campaigns, on experiments that were repeated under several conditions.

    earlier.py target/release/dabs screen FAMILY.json...        # uses the families of two-level factors
    earlier.py target/release/dabs optimise FAMILY.json...      # uses the others

A file has the number of `levels` of each factor, and `members`. Each member has a result for every combination of the
levels, with the last factor changing fastest.
"""

import argparse
import itertools
import json
import pathlib
import random
import statistics
from collections.abc import Callable, Sequence
from typing import Any

from figures import Marks, gains_so_far, print_means
from service import Service, running

Json = dict[str, Any]
Lab = Callable[[Json], float]
FACTORS, NOISE = 20, 0.1
# A factor is active above the first share of the variance and inert below the second. Others are not scored.
ACTIVE, INERT = 0.05, 0.01
IMPROVE = {"aim": "improve"}


class Campaign:
    def __init__(self, service: Service, definition: Json, budget: int, earlier: Sequence["Campaign"] = ()) -> None:
        self.service, self.budget = service, budget
        known = {"name": "earlier", "budget": budget, "learn_from": [campaign.id for campaign in earlier]}
        self.id: str = service.call("POST", "/campaigns", definition | known)["id"]
        self.runs: list[Json] = []

    def call(self, method: str, route: str, body: object = None) -> Any:
        return self.service.call(method, f"/campaigns/{self.id}/{route}", body)

    def spend(self, lab: Lab, request: Json) -> "Campaign":
        for _ in range(self.budget):
            (run,) = self.call("POST", "next-design", request)["runs"]
            self.runs.append({"settings": run["settings"], "response": lab(run["settings"])})
            self.call("POST", "observations", {"run_id": run["id"], "response": self.runs[-1]["response"]})
        return self


class Factorial:
    """A real two-level experiment, whose factors stand in `places` among inert ones."""

    def __init__(self, results: list[float], places: list[str], signs: Json, rng: random.Random) -> None:
        self.table = dict(zip(itertools.product((-1, 1), repeat=len(places)), results))
        self.places, self.signs, self.rng, self.sd = places, signs, rng, statistics.pstdev(results)

    def __call__(self, settings: Json) -> float:
        corner = tuple(settings[name] * self.signs[name] for name in self.places)
        return self.rng.gauss(self.table[corner], NOISE * self.sd)

    def share(self, name: str) -> float:
        """Of the variance, with the factor's interactions."""
        if name not in self.places:
            return 0
        at = self.places.index(name)
        lows = [corner for corner in self.table if corner[at] < 0]
        halves = [(self.table[(*low[:at], 1, *low[at + 1 :])] - self.table[low]) / 2 for low in lows]
        return statistics.fmean(half**2 for half in halves) / self.sd**2

    def score(self, factors: list[Json]) -> Marks:
        active = [factor for factor in factors if self.share(factor["name"]) >= ACTIVE]
        inert = [factor for factor in factors if self.share(factor["name"]) < INERT]
        hits, alarms = (sum(factor["probability"] > 0.5 for factor in group) for group in (active, inert))
        wrong = any(factor["verdict"] == "active" for factor in inert)
        return {"F1": 2 * hits / (hits + alarms + len(active)), "wrong verdict": wrong}


def screen(service: Service, family: Json, seed: int) -> Marks:
    rng, size = random.Random(seed), len(family["levels"])
    names = [f"x{index}" for index in range(FACTORS)]
    definition = {"factors": [{"name": name} for name in names], "seed": seed}
    signs = {name: rng.choice((-1, 1)) for name in names}
    before, now = rng.sample(list(family["members"].values()), 2)
    drawn = rng.sample(names, 2 * size)
    places, elsewhere = drawn[:size], drawn[size:]
    earlier = Campaign(service, definition, 24).spend(Factorial(before, places, signs, rng), {})
    moving = rng.choice([name for name in places if Factorial(now, places, signs, rng).share(name) >= ACTIVE])
    cases = {"one moves": [elsewhere[0] if name == moving else name for name in places], "all move": elsewhere}
    marks: Marks = {}
    for (case, moved), (start, known) in itertools.product(cases.items(), [("", [earlier]), (", cold", [])]):
        lab = Factorial(now, moved, signs, random.Random(f"noise {seed}"))
        factors = Campaign(service, definition, 12, known).spend(lab, {}).call("GET", "posterior")["factors"]
        marks |= {f"{case}{start}: {name}": mark for name, mark in lab.score(factors).items()}
    return marks


def optimise(service: Service, family: Json, seed: int) -> Marks:
    rng = random.Random(seed)
    labels = {f"x{index}": [f"L{k}" for k in range(count)] for index, count in enumerate(family["levels"])}

    def shuffled() -> dict[str, list[str]]:
        return {name: rng.sample(own, len(own)) for name, own in labels.items()}

    meanings, relabelled = shuffled(), shuffled()
    factors = [{"name": name, "levels": own} for name, own in labels.items()]
    definition = {"factors": factors, "responses": [{"name": "result", "goal": "maximise"}]}

    def campaign(results: list[float], budget: int, own_seed: int, known: Sequence[Campaign] = ()) -> Campaign:
        table = dict(zip(itertools.product(*meanings.values()), results))
        started = Campaign(service, definition | {"seed": own_seed}, budget, known)
        return started.spend(lambda settings: table[tuple(settings[name] for name in labels)], IMPROVE)

    now, *others = rng.sample(list(family["members"].values()), 4)
    earlier = [campaign(results, 32, rng.randrange(2**32)) for results in others]
    misleading = Campaign(service, definition | {"seed": seed}, 32)
    for run in earlier[0].runs:
        settings = {name: relabelled[name][labels[name].index(label)] for name, label in run["settings"].items()}
        misleading.call("POST", "observations", run | {"settings": settings, "replicate": True})
    marks: Marks = {}
    for case, known in {"none": [], "one": earlier[:1], "three": earlier, "shuffled": [misleading]}.items():
        results = [run["response"] for run in campaign(now, 16, seed, known).runs]
        marks |= {f"{case}: {name}": mark for name, mark in gains_so_far(results, now, (4, 8, 16)).items()}
    return marks


def main() -> None:
    tasks = {"screen": screen, "optimise": optimise}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("binary")
    parser.add_argument("task", choices=tasks)
    parser.add_argument("families", nargs="+", type=pathlib.Path)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--campaigns", type=int, default=120)
    args = parser.parse_args()
    families = [json.loads(path.read_text()) for path in args.families]
    suited = [family for family in families if (max(family["levels"]) == 2) == (args.task == "screen")]
    seeds = range(args.first_seed, args.first_seed + args.campaigns)
    with running(args.binary) as service:
        labs = zip(itertools.cycle(suited), seeds)
        print_means(args.task, (tasks[args.task](service, family, seed) for family, seed in labs))


if __name__ == "__main__":
    main()
