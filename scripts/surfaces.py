#!/usr/bin/env python3
"""Search response surfaces for their best settings, with dabs, Optuna or BayBE.

    surfaces.py SURFACE.json... --dabs target/release/dabs --cells few many plates limit mixture
    surfaces.py SURFACE.json... --other optuna        # the cell `few`; needs: pip install optuna baybe

A file has `factors`, a `goal`, whether it is a `mixture`, and the `average`, `sd` and `best` of its response. The
response is `offset` plus Matérn 5/2 kernels, given by their `weights`, `centres` and shared `lengths`. Their inputs are
each range scaled to 0..1, and an indicator for each label.
"""

import argparse
import importlib
import json
import math
import pathlib
import random
import statistics
from dataclasses import dataclass
from typing import Any

from figures import Marks, print_means
from service import Service, running

Json = dict[str, Any]
STEPS = 20
NOISE, PLATE_EFFECT = 0.1, 0.5
GOOD_ENOUGH = 0.85
# The cost is the gain plus half of a further factor, so the limit allows this much gain at most.
COST_LIMIT, COST_NOISE = 0.8, 0.03
RANDOM_START = 5


@dataclass(frozen=True)
class Cell:
    budget: int
    factors: int = 0
    plate: int = 1
    has_limit: bool = False
    is_mixture: bool = False


CELLS = {
    "few": Cell(20),
    "many": Cell(32, factors=16),
    "plates": Cell(48, factors=16, plate=12),
    "limit": Cell(32, factors=8, has_limit=True),
    "mixture": Cell(24, is_mixture=True),
}


class Lab:
    """A surface among inert factors. Its ranges are mirrored at random, so that no corner is favoured."""

    def __init__(self, surface: Json, cell: Cell, seed: int) -> None:
        self.surface, self.cell, self.seed, self.rng = surface, cell, seed, random.Random(seed)
        own = surface["factors"]
        self.mirrored = [not cell.is_mixture and self.rng.random() < 0.5 for _ in own]
        inert = [{"name": f"inert {index}", "low": 0, "high": 1} for index in range(cell.factors - len(own))]
        self.factors: list[Json] = [
            factor if "levels" in factor else factor | {"step": (factor["high"] - factor["low"]) / STEPS}
            for factor in self.rng.sample(own + inert, len(own + inert))
        ]

    def response(self, settings: Json) -> float:
        inputs: list[float] = []
        for factor, is_mirrored in zip(self.surface["factors"], self.mirrored):
            value = settings[factor["name"]]
            if "levels" in factor:
                inputs.extend(level == value for level in factor["levels"])
            else:
                start = factor["high"] if is_mirrored else factor["low"]
                inputs.append(abs(value - start) / (factor["high"] - factor["low"]))

        def scaled(point: list[float]) -> list[float]:
            return [math.sqrt(5) * value / length for value, length in zip(point, self.surface["lengths"])]

        here, total = scaled(inputs), float(self.surface["offset"])
        for weight, centre in zip(self.surface["weights"], self.surface["centres"]):
            reach = math.dist(here, scaled(centre))
            total += weight * math.exp(-reach) * (1 + reach + reach * reach / 3)
        return total

    def gain(self, settings: Json) -> float:
        average = self.surface["average"]
        return float((self.response(settings) - average) / (self.surface["best"] - average))

    def cost(self, settings: Json) -> float:
        return float(self.gain(settings) + settings["inert 0"] / 2)

    def measure(self, settings: Json) -> float:
        return self.rng.gauss(self.response(settings), NOISE * self.surface["sd"])


def with_dabs(service: Service, lab: Lab) -> Marks:
    """Follows the advice until it asks for no run."""
    cell = lab.cell
    responses = [{"name": "result", "goal": lab.surface["goal"]}]
    definition = {
        "name": "surface",
        "factors": lab.factors,
        "responses": responses + [{"name": "cost", "at_most": COST_LIMIT}] * cell.has_limit,
        "blocks": ["plate"] * (cell.plate > 1),
        "mixtures": [{"factors": [factor["name"] for factor in lab.factors], "total": 1}] * cell.is_mixture,
        "budget": cell.budget,
        "seed": lab.seed,
    }
    path = "/campaigns/" + service.call("POST", "/campaigns", definition)["id"]
    offsets: list[float] = []
    while (advice := service.call("GET", f"{path}/advice"))["runs"]:
        request: Json = {"count": cell.plate}
        if cell.plate > 1:
            request["blocks"] = {"plate": f"plate {len(offsets) + 1}"}
        offsets.append(lab.rng.gauss(0, PLATE_EFFECT * lab.surface["sd"]) if cell.plate > 1 else 0)
        for run in service.call("POST", f"{path}/next-design", request)["runs"]:
            results = {"result": lab.measure(run["settings"]) + offsets[-1]}
            if cell.has_limit:
                results["cost"] = lab.rng.gauss(lab.cost(run["settings"]), COST_NOISE)
            service.call("POST", f"{path}/observations", {"run_id": run["id"], "responses": results})

    best = service.call("GET", f"{path}/best")
    settings, interval = best["settings"], best["responses"]["result"]
    marks = {"gain": lab.gain(settings)}
    if cell.has_limit:
        keeps_it = lab.cost(settings) <= COST_LIMIT
        marks = {"gain": keeps_it * marks["gain"] / COST_LIMIT, "limit kept": keeps_it}
    stopped = advice["next_aim"] is None
    return marks | {
        "coverage": interval["lower"] <= lab.response(settings) + statistics.fmean(offsets) <= interval["upper"],
        "runs": len(offsets) * cell.plate,
        "stop": stopped,
        "bad stop": stopped and marks["gain"] < GOOD_ENOUGH,
    }


def with_optuna(lab: Lab) -> Marks:
    """Its answer is its best run."""
    optuna = importlib.import_module("optuna")
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    direction = lab.surface["goal"].replace("ise", "ize")
    study = optuna.create_study(direction=direction, sampler=optuna.samplers.GPSampler(seed=lab.seed))

    def suggested(trial: Any, factor: Json) -> Any:
        if "levels" in factor:
            return trial.suggest_categorical(factor["name"], factor["levels"])
        return factor["low"] + factor["step"] * trial.suggest_int(factor["name"], 0, STEPS)

    runs = []
    for _ in range(lab.cell.budget):
        trial = study.ask()
        runs.append({factor["name"]: suggested(trial, factor) for factor in lab.factors})
        study.tell(trial, lab.measure(runs[-1]))
    return {"gain": lab.gain(runs[study.best_trial.number])}


def with_baybe(lab: Lab) -> Marks:
    """Its answer is its run with the highest posterior mean."""
    baybe = importlib.import_module("baybe")
    importlib.import_module("baybe.settings").Settings(random_seed=lab.seed).activate()
    has_labels = any("levels" in factor for factor in lab.factors)

    def parameter(factor: Json) -> Any:
        if "levels" in factor:
            return baybe.parameters.CategoricalParameter(factor["name"], factor["levels"])
        if has_labels:
            # It searches a list of candidates far sooner than a space of ranges and labels.
            levels = [factor["low"] + factor["step"] * count for count in range(0, STEPS + 1, 2)]
            return baybe.parameters.NumericalDiscreteParameter(factor["name"], levels)
        return baybe.parameters.NumericalContinuousParameter(factor["name"], (factor["low"], factor["high"]))

    campaign = baybe.Campaign(
        baybe.searchspace.SearchSpace.from_product([parameter(factor) for factor in lab.factors]),
        baybe.targets.NumericalTarget("result").to_objective(),
        baybe.recommenders.TwoPhaseMetaRecommender(switch_after=RANDOM_START),
    )
    sign = 1 if lab.surface["goal"] == "maximise" else -1
    for _ in range(lab.cell.budget):
        run = campaign.recommend(batch_size=1)
        campaign.add_measurements(run.assign(result=sign * lab.measure(dict(run.iloc[0]))))
    runs = campaign.measurements[[factor["name"] for factor in lab.factors]]
    means = campaign.posterior_stats(runs, ["mean"])["result_mean"]
    return {"gain": lab.gain(dict(runs.loc[means.idxmax()]))}


def main() -> None:
    others = {"optuna": with_optuna, "baybe": with_baybe}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("surfaces", nargs="+", type=pathlib.Path)
    tool = parser.add_mutually_exclusive_group(required=True)
    tool.add_argument("--dabs", metavar="BINARY")
    tool.add_argument("--other", choices=others)
    parser.add_argument("--cells", nargs="+", choices=CELLS, default=["few"], help="for dabs")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--campaigns", type=int, default=140)
    args = parser.parse_args()
    surfaces = [json.loads(path.read_text()) for path in args.surfaces]

    def labs(cell: Cell) -> list[Lab]:
        suited = [surface for surface in surfaces if surface["mixture"] == cell.is_mixture]
        return [Lab(suited[index % len(suited)], cell, args.first_seed + index) for index in range(args.campaigns)]

    if args.other:
        importlib.import_module("torch").set_num_threads(1)
        print_means(args.other, map(others[args.other], labs(CELLS["few"])))
        return
    with running(args.dabs) as service:
        for name in args.cells:
            print_means(name, (with_dabs(service, lab) for lab in labs(CELLS[name])))


if __name__ == "__main__":
    main()
