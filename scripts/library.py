#!/usr/bin/env python3
"""Measure BayBE on a library of labels with descriptors, as the benchmarks do for dabs.

    library.py LIBRARY.json --first-seed 100000 --campaigns 40        # needs: pip install baybe

The file has `factors` with `levels` and `descriptors`, a `goal`, and `values` for every combination of the levels.
"""

import argparse
import importlib
import itertools
import json
import pathlib
import random
import statistics
from typing import Any

RANDOM_START = 4
MARKS = (12, 24)


def results(library: dict[str, Any], table: dict[tuple[str, ...], float], seed: int) -> list[float]:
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
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--campaigns", type=int, default=40)
    args = parser.parse_args()
    library = json.loads(args.library.read_text())
    values = [value if library["goal"] == "maximise" else -value for value in library["values"]]
    table = dict(zip(itertools.product(*(factor["levels"] for factor in library["factors"])), values))
    average, best = statistics.fmean(values), max(values)
    campaigns = [results(library, table, args.first_seed + index) for index in range(args.campaigns)]
    for mark in MARKS:
        gains = [(max(found[:mark]) - average) / (best - average) for found in campaigns]
        margin = 2 * statistics.stdev(gains) / len(gains) ** 0.5
        print(f"gain at {mark}: {statistics.fmean(gains):.3f} ± {margin:.3f}")


if __name__ == "__main__":
    main()
