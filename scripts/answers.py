#!/usr/bin/env python3
"""Screen complete two-level factorials with the defaults, then check predictions and best settings against them.

    answers.py http://127.0.0.1:8080 TABLE.csv... --runs 12

A table has factors coded -1 and 1, and then the response, which is to be maximised.
"""

import argparse
import csv
import json
import random
import statistics
import urllib.request
from pathlib import Path
from typing import Any

Table = dict[tuple[int, ...], float]
# A factor matters if its effects of all orders hold this share of the variance.
MATTERS = 0.05
PREDICTIONS = 20


def read(path: str) -> Table:
    with open(path, newline="") as file:
        _, *rows = csv.reader(file)
    return {tuple(int(float(cell)) for cell in row[:-1]): float(row[-1]) for row in rows}


def call(url: str, body: dict[str, Any] | None = None) -> Any:
    with urllib.request.urlopen(url, None if body is None else json.dumps(body).encode()) as answer:
        return json.load(answer)


def mattering(table: Table) -> list[int]:
    def share(factor: int) -> float:
        flipped = (table[(*row[:factor], -row[factor], *row[factor + 1 :])] for row in table)
        squares = statistics.fmean((own - other) ** 2 for own, other in zip(table.values(), flipped))
        return squares / (4 * statistics.pvariance(table.values()))

    return [factor for factor in range(len(next(iter(table)))) if share(factor) >= MATTERS]


def campaign(url: str, table: Table, runs: int, noise_sd: float, seed: int) -> tuple[float, list[int]]:
    """The share of new runs within their 95% intervals, and the best settings."""
    rng = random.Random(seed)
    names = [f"x{index}" for index in range(len(next(iter(table))))]
    factors = [{"name": name} for name in names]
    responses = [{"name": "y", "goal": "maximise"}]
    request = {"name": "answers", "factors": factors, "responses": responses, "budget": runs, "seed": seed}
    url += "/campaigns/" + call(url + "/campaigns", request)["id"]
    for _ in range(runs):
        run = call(url + "/next-design", {})["runs"][0]
        result = table[tuple(run["coded"])] + rng.gauss(0, noise_sd)
        call(url + "/observations", {"run_id": run["id"], "response": result})
    rows = rng.choices(list(table), k=PREDICTIONS)
    predictions = call(url + "/predict", {"settings": [dict(zip(names, row)) for row in rows]})["predictions"]
    intervals = (prediction["responses"]["y"]["next_run"] for prediction in predictions)
    held = [it["lower"] <= table[row] + rng.gauss(0, noise_sd) <= it["upper"] for row, it in zip(rows, intervals)]
    return statistics.fmean(held), list(call(url + "/best")["settings"].values())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("url")
    parser.add_argument("tables", nargs="+")
    parser.add_argument("--runs", type=int, default=12)
    parser.add_argument("--campaigns", type=int, default=20)
    parser.add_argument("--noise", type=float, default=0.1, help="in standard deviations of the response")
    args = parser.parse_args()
    coverages = []
    print("| Table | Intervals hold | Best row's levels of the factors that matter |\n| --- | --- | --- |")
    for path in args.tables:
        table = read(path)
        top = max(table, key=table.__getitem__)
        factors = mattering(table)
        noise_sd = args.noise * statistics.pstdev(table.values())
        outcomes = [campaign(args.url, table, args.runs, noise_sd, seed) for seed in range(args.campaigns)]
        coverages.append(statistics.fmean(held for held, _ in outcomes))
        right = statistics.fmean(all(best[factor] == top[factor] for factor in factors) for _, best in outcomes)
        print(f"| {Path(path).stem} | {coverages[-1]:.2f} | {right:.2f} |", flush=True)
    print(f"| all | {statistics.fmean(coverages):.3f} | |")


if __name__ == "__main__":
    main()
