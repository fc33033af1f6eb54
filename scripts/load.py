#!/usr/bin/env python3
"""Load benchmark: a policy's next-design against a bare one-insert transaction on the same PostgreSQL.

    scripts/load.py target/release/dabs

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

from service import Service, running

FACTORS, BUDGET, CAMPAIGNS = 15, 16, 100
# Copies one finished campaign, with its runs, until there are this many.
FILL = """
with model as (select campaign_id as id from runs group by 1 having count(*) = {budget} limit 1),
copies as (
    insert into campaigns
    select gen_random_uuid(), created_at, definition, resolved_strategy, policy_id, strategy_reason, archived,
        history, version
    from campaigns join model using (id), generate_series(1, {total} - (select count(*) from campaigns))
    returning id)
insert into runs
select copies.id, number, runs.id, status, source, client, planned, levels, blocks, readings, impossible, origin,
    history, created_at
from copies, runs where campaign_id = (select id from model)
"""


def postgres_client(service: Service, program: str, *arguments: str) -> None:
    server = ["-h", str(service.folder / "database/server"), "-U", "dabs"]
    subprocess.run([program, *server, *arguments, "postgres"], check=True, capture_output=True, cwd=service.folder)


def resident_megabytes(service: Service) -> float:
    pages = int(Path(f"/proc/{service.process.pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def server_seconds(service: Service) -> float:
    """The time that the server has spent on next-design, by its own metrics."""
    lines = service.send("GET", "/metrics").decode().splitlines()
    return sum(float(line.split()[-1]) for line in lines if "_sum{" in line and "next-design" in line)


def bare_inserts(service: Service, count: int) -> list[float]:
    """Milliseconds for BEGIN, INSERT, COMMIT from pgbench, on the server's own socket."""
    script = service.folder / "insert.sql"
    script.write_text("begin;\ninsert into bare values (default, 'x');\ncommit;\n")
    postgres_client(
        service, "pgbench", "-n", "-M", "prepared", "-t", str(count), "-f", str(script), "-l", "--log-prefix=bare"
    )
    (log,) = service.folder.glob("bare.*")
    times = [int(line.split()[2]) / 1000 for line in log.read_text().splitlines()]
    log.unlink()
    return times


def campaign(service: Service, rng: random.Random) -> list[float]:
    """Milliseconds for each next-design of one campaign, as its client sees them."""
    factors = [{"name": f"x{index}"} for index in range(FACTORS)]
    path = (
        "/campaigns/" + service.call("POST", "/campaigns", {"name": "load", "factors": factors, "budget": BUDGET})["id"]
    )
    times = []
    for _ in range(BUDGET):
        # Straight on the socket: Python's HTTP parser would add as much as a whole insert takes.
        request = f"POST {path}/next-design HTTP/1.1\r\nHost: localhost\r\n\r\n".encode()
        started, answer = time.perf_counter(), b""
        service.connection.sock.sendall(request)
        while not answer.endswith(b"}"):
            answer += service.connection.sock.recv(1 << 16) or sys.exit("the server hung up")
        times.append(1000 * (time.perf_counter() - started))
        run = json.loads(answer.split(b"\r\n\r\n")[1])["runs"][0]
        assert run["source"] == "policy"
        response = 3 * run["coded"][1] - 2 * run["coded"][7] + rng.gauss(0, 1)
        service.call("POST", path + "/observations", {"run_id": run["id"], "response": response})
    return times


def measure(service: Service, title: str) -> None:
    """The two kinds of request take turns, so that both meet the same disk and the same noise."""
    rng, before = random.Random(0), server_seconds(service)
    designs: list[float] = []
    inserts: list[float] = []
    for index in range(CAMPAIGNS):
        designs += campaign(service, rng)
        if index % 10 == 0:
            inserts += bare_inserts(service, 10 * BUDGET)
    inside = 1000 * (server_seconds(service) - before) / len(designs)
    design, insert, tail = (
        statistics.median(designs),
        statistics.median(inserts),
        statistics.quantiles(designs, n=100)[98],
    )
    print(f"| {title} | {design:.2f} | {tail:.2f} | {inside:.2f} | {insert:.2f} | {design / insert:.1f} |", flush=True)


def benchmark(service: Service) -> None:
    time.sleep(2)
    print(f"Idle after start: {resident_megabytes(service):.0f} MB\n")
    postgres_client(service, "psql", "-c", "create table bare (id bigserial primary key, note text)")
    campaign(service, random.Random(1))
    print("| State | Median, ms | 99th percentile | Mean in the server | Bare insert | Ratio |\n" + "| --- " * 6 + "|")
    measure(service, "empty")
    for total in (10_000, 100_000):
        postgres_client(
            service, "psql", "-c", FILL.format(total=total, budget=BUDGET), "-c", "analyze", "-c", "checkpoint"
        )
        measure(service, f"{total:,} campaigns")
    job = service.call("POST", "/policies", {"name": "load", "factors": 15, "budget": 16, "training": {"steps": 10**6}})
    while service.call("GET", f"/policies/{job['id']}")["progress"] == 0:
        time.sleep(0.2)
    measure(service, "100,000, while a job trains")
    service.call("POST", f"/policies/{job['id']}/cancel")
    time.sleep(10)
    print(f"\nIdle afterwards: {resident_megabytes(service):.0f} MB")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with running(sys.argv[1]) as started:
        benchmark(started)
