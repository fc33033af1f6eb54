#!/usr/bin/env python3
"""Search a library of labels with descriptors for its best entry, with dabs or BayBE.

    library.py LIBRARY.json --dabs target/release/dabs        # with true, shuffled and no descriptors
    library.py LIBRARY.json --baybe                           # needs: pip install baybe

The file has `factors` with `levels` and `descriptors`, a `goal`, and `values` for every combination of the levels.
"""

import argparse
import importlib
import itertools
import json
import pathlib
import random
from typing import Any

from figures import gains_so_far, print_means
from service import Service, running

Table = dict[tuple[str, ...], float]
RANDOM_START = 4
MARKS = (12, 24)


def described(factor: dict[str, Any], descriptors: str, rng: random.Random) -> dict[str, Any]:
    """The labels come in a random order, since a library may list similar ones together."""
    order = rng.sample(range(len(factor["levels"])), len(factor["levels"]))
    rows = order if descriptors == "true" else rng.sample(order, len(order))
    columns = {name: [column[row] for row in rows] for name, column in factor["descriptors"].items()}
    listed = {"name": factor["name"], "levels": [factor["levels"][row] for row in order]}
    return listed if descriptors == "no" else listed | {"descriptors": columns}


def with_dabs(service: Service, library: dict[str, Any], table: Table, descriptors: str, seed: int) -> list[float]:
    rng = random.Random(seed)
    factors = [described(factor, descriptors, rng) for factor in library["factors"]]
    responses = [{"name": "result", "goal": "maximise"}]
    definition = {"name": "library", "factors": factors, "responses": responses, "budget": MARKS[-1], "seed": seed}
    path = "/campaigns/" + service.call("POST", "/campaigns", definition)["id"]
    found = []
    for _ in range(MARKS[-1]):
        (run,) = service.call("POST", f"{path}/next-design", {"aim": "improve"})["runs"]
        found.append(table[tuple(run["settings"][factor["name"]] for factor in factors)])
        service.call("POST", f"{path}/observations", {"run_id": run["id"], "response": found[-1]})
    return found


def with_baybe(library: dict[str, Any], table: Table, seed: int) -> list[float]:
    """One campaign, with BayBE's default surrogate and acquisition after a few random runs."""
    pandas, baybe = importlib.import_module("pandas"), importlib.import_module("baybe")
    importlib.import_module("torch").set_num_threads(1)
    importlib.import_module("torch").manual_seed(seed)
    importlib.import_module("numpy").random.seed(seed)
    random.seed(seed)
    parameters = [
        baybe.parameters.CustomDiscreteParameter(
            factor["name"], pandas.DataFrame(factor["descriptors"], factor["levels"])
        )
        for factor in library["factors"]
    ]
    campaign = baybe.Campaign(
        baybe.searchspace.SearchSpace.from_product(parameters),
        baybe.targets.NumericalTarget("result").to_objective(),
        baybe.recommenders.TwoPhaseMetaRecommender(switch_after=RANDOM_START),
    )
    found = []
    for _ in range(MARKS[-1]):
        run = campaign.recommend(batch_size=1)
        found.append(table[tuple(run.iloc[0][factor["name"]] for factor in library["factors"])])
        campaign.add_measurements(run.assign(result=found[-1]))
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("library", type=pathlib.Path)
    tool = parser.add_mutually_exclusive_group(required=True)
    tool.add_argument("--dabs", metavar="BINARY")
    tool.add_argument("--baybe", action="store_true")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--campaigns", type=int, default=40)
    args = parser.parse_args()
    library = json.loads(args.library.read_text())
    values = [value if library["goal"] == "maximise" else -value for value in library["values"]]
    table = dict(zip(itertools.product(*(factor["levels"] for factor in library["factors"])), values))
    seeds = range(args.first_seed, args.first_seed + args.campaigns)
    if args.baybe:
        print_means("BayBE", (gains_so_far(with_baybe(library, table, seed), values, MARKS) for seed in seeds))
        return
    with running(args.dabs) as service:
        for descriptors in ("true", "shuffled", "no"):
            campaigns = (with_dabs(service, library, table, descriptors, seed) for seed in seeds)
            print_means(f"{descriptors} descriptors", (gains_so_far(found, values, MARKS) for found in campaigns))


if __name__ == "__main__":
    main()
