#!/usr/bin/env python3
"""Screen complete two-level factorials with the defaults, then check predictions and best settings against them.

    answers.py http://127.0.0.1:8080 TABLE.csv... --runs 12

A table has factors coded -1 and 1, and then the response, which is to be maximised. "Best levels" and the
last two columns are of the factors that matter. The gain is that of the table's best row over its average.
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
COLUMNS = ["Intervals hold", "Best levels", "Share of the gain", "Above one half", "Verdict active"]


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


def shuffled(table: Table, rng: random.Random) -> Table:
    """The same table with its factors in another order and some reversed, so that no one design suits it by luck."""
    count = len(next(iter(table)))
    order, signs = rng.sample(range(count), count), rng.choices((-1, 1), k=count)
    return {tuple(sign * row[place] for place, sign in zip(order, signs)): value for row, value in table.items()}


def campaign(table: Table, args: argparse.Namespace, seed: int) -> list[float]:
    """One figure for each of COLUMNS."""
    rng = random.Random(seed)
    table = shuffled(table, rng)
    noise_sd = args.noise * statistics.pstdev(table.values())
    names = [f"x{index}" for index in range(len(next(iter(table))))]
    request = {
        "name": "answers",
        "factors": [{"name": name} for name in names],
        "responses": [{"name": "y", "goal": "maximise"}],
        "budget": args.runs,
        "strategy": args.strategy,
        "seed": seed,
    }
    url = args.url + "/campaigns/" + call(args.url + "/campaigns", request)["id"]
    for _ in range(args.runs):
        run = call(url + "/next-design", {})["runs"][0]
        result = table[tuple(run["coded"])] + rng.gauss(0, noise_sd)
        call(url + "/observations", {"run_id": run["id"], "response": result})

    rows = rng.choices(list(table), k=PREDICTIONS)
    predictions = call(url + "/predict", {"settings": [dict(zip(names, row)) for row in rows]})["predictions"]
    intervals = (prediction["responses"]["y"]["next_run"] for prediction in predictions)
    held = [it["lower"] <= table[row] + rng.gauss(0, noise_sd) <= it["upper"] for row, it in zip(rows, intervals)]
    best, top = tuple(call(url + "/best")["settings"].values()), max(table, key=table.__getitem__)
    average = statistics.fmean(table.values())
    findings, factors = call(url + "/posterior")["factors"], mattering(table)
    return [
        statistics.fmean(held),
        all(best[factor] == top[factor] for factor in factors),
        (table[best] - average) / (table[top] - average),
        statistics.fmean(findings[factor]["probability"] > 0.5 for factor in factors),
        statistics.fmean(findings[factor]["verdict"] == "active" for factor in factors),
    ]


def print_means(title: str, outcomes: list[list[float]]) -> None:
    means = (f"{statistics.fmean(column):.3f}" for column in zip(*outcomes))
    print(f"| {title} | {' | '.join(means)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("url")
    parser.add_argument("tables", nargs="+")
    parser.add_argument("--runs", type=int, default=12)
    parser.add_argument("--campaigns", type=int, default=20)
    parser.add_argument("--noise", type=float, default=0.1, help="in standard deviations of the response")
    parser.add_argument("--strategy", default="auto")
    args = parser.parse_args()
    print(f"| Table | {' | '.join(COLUMNS)} |\n" + "| --- " * (1 + len(COLUMNS)) + "|")
    pooled = []
    for path in args.tables:
        table = read(path)
        outcomes = [campaign(table, args, seed) for seed in range(args.campaigns)]
        print_means(Path(path).stem, outcomes)
        pooled += outcomes
    print_means("all", pooled)


if __name__ == "__main__":
    main()
