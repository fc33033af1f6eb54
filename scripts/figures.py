"""Averages over campaigns, as the benchmark scripts beside this file print them."""

import statistics
from collections.abc import Iterable

Marks = dict[str, float]


def print_means(title: str, campaigns: Iterable[Marks]) -> None:
    """Each mark's mean, with its 95% interval."""
    marked = list(campaigns)
    print(f"{title}, {len(marked)} campaigns")
    for name in marked[0]:
        values = [marks[name] for marks in marked]
        margin = 1.96 * statistics.stdev(values) / len(values) ** 0.5 if len(values) > 1 else float("nan")
        print(f"  {name}: {statistics.fmean(values):.3f} ± {margin:.3f}", flush=True)


def gains_so_far(results: list[float], table: list[float], after: Iterable[int]) -> Marks:
    """The best of the first results, scaled to be 0 at the table's average and 1 at its best."""
    average, best = statistics.fmean(table), max(table)
    return {f"gain at {runs}": (max(results[:runs]) - average) / (best - average) for runs in after}
