#!/usr/bin/env python3
"""Times requests on large campaigns, on narrow formulations, and in searches that start from much knowledge.

    taskset -c 0 scripts/growth.py target/release/dabs [WORD ...]

With words, it runs only the cases whose names hold one. It starts its own server on loopback and removes it afterwards.
"""

import random
import statistics
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from service import Service, running

FORMULATIONS = 200
SEARCH_RUNS = 24


@dataclass
class Case:
    """One request, to a fresh campaign with random runs in which five numbers matter."""

    name: str
    factors: int
    runs: int
    route: str
    body: dict[str, Any] | None = None
    responses: int = 1
    has_goal: bool = False
    prior: dict[str, Any] = field(default_factory=dict)
    has_limits: bool = False
    after: str | None = None


def improving(count: int) -> dict[str, Any]:
    return {"aim": "improve", "count": count}


CASES = [
    Case("96 that improve", 20, 200, "/next-design", improving(96), has_goal=True),
    Case("96 that improve, once advised", 20, 200, "/next-design", improving(96), has_goal=True, after="/advice"),
    Case("80 that improve", 8, 240, "/next-design", improving(80), has_goal=True),
    Case("384 that improve", 20, 96, "/next-design", improving(384), has_goal=True),
    Case("80 that screen", 8, 240, "/next-design", {"count": 80}),
    Case("ranges", 8, 60, "/operating-ranges", responses=3, has_limits=True),
    Case("ranges, once analysed", 8, 60, "/operating-ranges", responses=3, has_limits=True, after="/best"),
    Case("trade-offs, once analysed", 8, 60, "/trade-offs", responses=3, has_goal=True, after="/best"),
    Case("posterior", 80, 240, "/posterior"),
    Case("exact posterior", 6, 2048, "/posterior?method=exact", prior={"preset": "sparse", "inactive_scale": 0.1}),
    Case("posterior by runs", 20, 200, "/posterior"),
    Case("posterior by runs", 20, 2000, "/posterior"),
    Case("posterior at the limits", 128, 2048, "/posterior", responses=8),
    Case("best at the limits", 128, 2048, "/best", responses=8, has_goal=True),
    Case("ranges at the limits", 128, 2048, "/operating-ranges", responses=8, has_limits=True),
    Case("trade-offs at the limits", 128, 2048, "/trade-offs", responses=8, has_goal=True),
    Case("report at the limits", 128, 2048, "/report", responses=8, has_goal=True),
    Case("96 that improve at the limits", 128, 416, "/next-design", improving(96), responses=8, has_goal=True),
    Case("384 that improve at the limits", 128, 128, "/next-design", improving(384), responses=8, has_goal=True),
    Case("384 that screen at the limits", 128, 128, "/next-design", {"count": 384}, responses=8),
]


def surface(x: list[float]) -> float:
    return 50 + x[0] - 0.6 * x[1] + 0.4 * x[2] + 0.05 * x[0] * x[3] - 0.1 * (x[4] - 6) ** 2


def filled(service: Service, case: Case) -> str:
    """Returns the campaign's path."""
    rng = random.Random(case.factors + case.runs)
    factors = [{"name": f"x{index}", "low": 0, "high": 10} for index in range(case.factors)]
    goal = {"goal": "maximise"} if case.has_goal else {}
    limits = {"at_least": 46, "at_most": 59} if case.has_limits else {}
    responses = [{"name": f"y{index}"} | goal | limits for index in range(case.responses)]
    definition = {"name": case.name, "budget": 512, "seed": 1, "factors": factors, "responses": responses}
    path = "/campaigns/" + service.call("POST", "/campaigns", definition | {"prior": case.prior})["id"]
    rows = [[str(column["name"]) for column in factors] + [str(column["name"]) for column in responses]]
    for _ in range(case.runs):
        x = [rng.randint(0, 10) if goal or limits else rng.choice([0, 10]) for _ in factors]
        mean = surface(list(x))
        rows.append([*map(str, x), *(f"{rng.gauss(mean, 1):.2f}" for _ in responses)])
    service.send("POST", f"{path}/import?levels=real", "\n".join(map(",".join, rows)).encode())
    return str(path)


def formulation(rng: random.Random) -> dict[str, Any]:
    """Up to 30 parts, with up to 8 constraints that lie within 2% on both sides of a recipe."""
    names = [f"x{index}" for index in range(rng.randint(3, 30))]
    picks = rng.choices(names, [rng.uniform(0.2, 1) for _ in names], k=100)
    recipe = {name: picks.count(name) for name in names}
    constraints = []
    for _ in range(rng.randint(1, 8)):
        weights = {name: rng.randint(1, 49) / 100 for name in names}
        value = sum(weights[name] * amount for name, amount in recipe.items())
        limits = {"at_least": value * rng.uniform(0.98, 0.995), "at_most": value * rng.uniform(1.005, 1.02)}
        constraints.append({"weights": weights} | limits)
    step = {"step": 1} if rng.random() < 0.5 else {}
    factors = [{"name": name, "low": 0, "high": 10 * (amount // 10 + 2)} | step for name, amount in recipe.items()]
    mixtures = [{"factors": names, "total": 100}]
    return {"name": "feed", "budget": 40, "factors": factors, "mixtures": mixtures, "constraints": constraints}


def time_formulations(service: Service) -> None:
    def is_taken(definition: dict[str, Any]) -> bool:
        try:
            return bool(service.send("POST", "/campaigns", definition))
        except RuntimeError:
            return False

    for kind in ["workable", "impossible"]:
        taken: list[bool] = []
        seconds = []
        for seed in range(FORMULATIONS):
            definition = formulation(random.Random(200_000 + seed))
            if kind == "impossible":
                # No recipe has more of a nutrient than its richest part does.
                last = definition["constraints"][-1]
                last.update(at_least=101 * max(last["weights"].values()), at_most=None)
            started = time.perf_counter()
            taken.append(is_taken(definition))
            seconds.append(time.perf_counter() - started)
        print(f"{kind} formulations: {sum(taken)} of {len(taken)} taken, slowest {max(seconds):.2f} s", flush=True)


def time_search(service: Service, name: str, keys: dict[str, Any], lab: Callable[[dict[str, Any]], float]) -> None:
    """Asks for each run as a client with no opinion does, and so follows the advice."""
    rng = random.Random(0)
    definition = {"name": name, "budget": 48, "seed": 1, "responses": [{"name": "y0", "goal": "maximise"}]}
    started = time.perf_counter()
    path = "/campaigns/" + service.call("POST", "/campaigns", definition | keys)["id"]
    creation, seconds = time.perf_counter() - started, []
    for _ in range(SEARCH_RUNS):
        started = time.perf_counter()
        run = service.call("POST", path + "/next-design", {})["runs"][0]
        seconds.append(time.perf_counter() - started)
        result = rng.gauss(lab(run["settings"]), 1)
        service.call("POST", path + "/observations", {"run_id": run["id"], "response": result})
    started = time.perf_counter()
    service.send("GET", path + "/posterior")
    figures = f"median {statistics.median(seconds):.2f} s, slowest {max(seconds):.2f} s"
    print(f"{name}: {figures}; creation {creation:.1f} s, posterior {time.perf_counter() - started:.1f} s", flush=True)


def time_searches(service: Service) -> None:
    rng = random.Random(1)
    properties = {f"L{index}": [rng.uniform(0, 10) for _ in range(100)] for index in range(1000)}
    descriptors = {f"d{index}": column for index, column in enumerate(zip(*properties.values()))}
    ligand = {"name": "ligand", "levels": list(properties), "descriptors": descriptors}
    keys: dict[str, Any] = {"factors": [ligand, {"name": "heat", "low": 0, "high": 10}]}

    def by_ligand(settings: dict[str, Any]) -> float:
        return surface([settings["heat"], *properties[settings["ligand"]]])

    def by_numbers(settings: dict[str, Any]) -> float:
        return surface(list(settings.values()))

    time_search(service, "1,000 labels of 100 descriptors", keys, by_ligand)

    factors = [{"name": f"x{index}", "low": 0, "high": 10} for index in range(8)]
    candidates = [{f"x{index}": round(rng.uniform(0, 10), 2) for index in range(8)} for _ in range(10_000)]
    time_search(service, "10,000 candidates", {"factors": factors, "candidates": candidates}, by_numbers)

    earlier = [filled(service, Case("earlier", 8, 200 + index, "", has_goal=True)).split("/")[-1] for index in range(8)]
    time_search(service, "8 earlier campaigns", {"factors": factors, "learn_from": earlier}, by_numbers)


def main(binary: str, *words: str) -> None:
    def is_wanted(name: str) -> bool:
        return not words or any(word in name for word in words)

    with running(binary) as service:
        if is_wanted("formulations"):
            time_formulations(service)
        if is_wanted("searches"):
            time_searches(service)
        for case in filter(lambda case: is_wanted(case.name), CASES):
            path = filled(service, case)
            if case.after:
                service.call("GET", path + case.after)
            started = time.perf_counter()
            service.send("POST" if case.body else "GET", path + case.route, case.body)
            seconds = time.perf_counter() - started
            size = f"{case.factors} factors, {case.runs} runs, {case.responses} responses"
            print(f"{case.name} ({size}): {seconds:.1f} s", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
