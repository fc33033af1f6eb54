#!/usr/bin/env python3
"""Load benchmark: a lab's whole loop, a result and the next design, against two bare inserts.

    scripts/load.py target/release/dabs [broad|lab|sparse]

The second argument is the campaigns' prior, broad if left out; a bundled policy must serve it.
Needs Linux, psql and pgbench. It starts its own server on loopback and removes it afterwards.
"""

import json
import os
import random
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

from service import Service, running

FACTORS = 15
BUDGET = 16
CAMPAIGNS = 100
# Copies one finished campaign, with its runs, until there are this many.
FILL = """
with model as (select campaign_id as id from runs group by 1 having count(*) = {budget} limit 1),
ids as materialized (select gen_random_uuid() as id from generate_series(1, {total} - (select count(*) from campaigns))),
copies as (
    insert into campaigns select copy.*
    from campaigns c join model using (id), ids, jsonb_populate_record(c, jsonb_build_object('id', ids.id)) copy)
insert into runs select copy.*
from runs r, ids, jsonb_populate_record(r, jsonb_build_object('campaign_id', ids.id)) copy
where r.campaign_id = (select id from model)
"""
ONE_INSERT = "begin;\ninsert into bare values (default, 'x');\ncommit;\n"


def postgres_client(service: Service, program: str, *arguments: str) -> None:
    server = ["-h", str(service.folder / "database/server"), "-U", "dabs"]
    subprocess.run([program, *server, *arguments, "postgres"], check=True, capture_output=True, cwd=service.folder)


def resident_megabytes(service: Service) -> float:
    pages = int(Path(f"/proc/{service.process.pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def bare_inserts(service: Service, count: int) -> list[float]:
    """Milliseconds for two transactions of one insert each, from pgbench, on the server's own socket."""
    script = service.folder / "insert.sql"
    script.write_text(2 * ONE_INSERT)
    postgres_client(
        service, "pgbench", "-n", "-M", "prepared", "-t", str(count), "-f", str(script), "-l", "--log-prefix=bare"
    )
    (log,) = service.folder.glob("bare.*")
    times = [int(line.split()[2]) / 1000 for line in log.read_text().splitlines()]
    log.unlink()
    return times


def timed_post(service: Service, path: str, body: object) -> tuple[float, Any]:
    """Milliseconds until the whole answer is there, and the answer."""
    text = json.dumps(body)
    request = f"POST {path} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {len(text)}\r\n\r\n{text}".encode()
    # Straight on the socket: Python's HTTP parser would add as much as a whole insert takes.
    socket = service.connection.sock
    answer = b""
    started = time.perf_counter()
    socket.sendall(request)
    while not answer.endswith(b"}"):
        answer += socket.recv(1 << 16) or sys.exit("the server hung up")
    elapsed = 1000 * (time.perf_counter() - started)
    if not answer.startswith(b"HTTP/1.1 20"):
        sys.exit(answer.decode())
    return elapsed, json.loads(answer.partition(b"\r\n\r\n")[2])


def campaign(service: Service, preset: str, rng: random.Random) -> list[tuple[float, float]]:
    """Milliseconds for each result of one campaign and the design that follows it, as the client sees them."""
    factors = [{"name": f"x{index}"} for index in range(FACTORS)]
    request = {"name": "load", "factors": factors, "budget": BUDGET, "prior": {"preset": preset}}
    path = "/campaigns/" + service.call("POST", "/campaigns", request)["id"]
    run = service.call("POST", path + "/next-design")["runs"][0]
    loops = []
    for _ in range(BUDGET - 1):
        response = 3 * run["coded"][1] - 2 * run["coded"][7] + rng.gauss(0, 1)
        result_time, _ = timed_post(service, path + "/observations", {"run_id": run["id"], "response": response})
        design_time, design = timed_post(service, path + "/next-design", {})
        run = design["runs"][0]
        if run["source"] != "policy":
            sys.exit(f"no policy serves the {preset} prior at this size")
        loops.append((result_time, design_time))
    return loops


def measure(service: Service, preset: str, title: str) -> None:
    """Loops and inserts take turns, so that both meet the same disk and the same noise."""
    rng = random.Random(0)
    loops: list[tuple[float, float]] = []
    inserts: list[float] = []
    for index in range(CAMPAIGNS):
        loops += campaign(service, preset, rng)
        if index % 10 == 0:
            inserts += bare_inserts(service, 10 * (BUDGET - 1))
    totals = [result + design for result, design in loops]
    figures = [
        statistics.median(result for result, _ in loops),
        statistics.median(design for _, design in loops),
        statistics.median(totals),
        statistics.quantiles(totals, n=100)[98],
        statistics.median(inserts),
        statistics.median(totals) / statistics.median(inserts),
    ]
    print(f"| {title} | " + " | ".join(f"{figure:.2f}" for figure in figures) + " |", flush=True)


def benchmark(service: Service, preset: str) -> None:
    time.sleep(2)
    print(f"Idle after start: {resident_megabytes(service):.0f} MB\n")
    postgres_client(service, "psql", "-c", "create table bare (id bigserial primary key, note text)")
    campaign(service, preset, random.Random(1))
    print("| State | Result, ms | Design | Loop | 99th percentile | Two inserts | Ratio |\n" + "| --- " * 7 + "|")
    measure(service, preset, "empty")
    for total in (10_000, 100_000):
        postgres_client(
            service, "psql", "-c", FILL.format(total=total, budget=BUDGET), "-c", "analyze", "-c", "checkpoint"
        )
        measure(service, preset, f"{total:,} campaigns")
    job = service.call("POST", "/policies", {"name": "load", "factors": 15, "budget": 16, "training": {"steps": 10**6}})
    while service.call("GET", f"/policies/{job['id']}")["progress"] == 0:
        time.sleep(0.2)
    measure(service, preset, "100,000, while a job trains")
    service.call("POST", f"/policies/{job['id']}/cancel")
    time.sleep(10)
    print(f"\nIdle afterwards: {resident_megabytes(service):.0f} MB")


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    with running(sys.argv[1]) as started:
        benchmark(started, sys.argv[2] if len(sys.argv) == 3 else "broad")
