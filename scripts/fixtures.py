#!/usr/bin/env python3
"""Write what this version stores into tests/fixtures/VERSION, for later versions to open.

scripts/fixtures.py target/release/dabs

Run it once for a release. It starts its own server on loopback and removes it afterwards.
"""

import json
import re
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from service import Service, running


def policy_when(service: Service, policy_id: str, test: Callable[[Any], bool]) -> Any:
    while not test(policy := service.call("GET", f"/policies/{policy_id}")):
        time.sleep(0.05)
    return policy


def train(service: Service, architecture: str, steps: int) -> str:
    training = {"steps": steps, "batch_size": 16, "width": 4, "rounds": 1, "evaluation_campaigns": 5}
    request = {"name": architecture, "factors": 4, "budget": 6, "architecture": architecture, "training": training}
    return str(service.call("POST", "/policies", request)["id"])


def lab_campaign(service: Service) -> str:
    """A campaign with a run in every state, and every optional field in use."""
    factors: list[dict[str, object]] = [
        {"name": "température", "low": 140, "high": 180.5, "unit": "°C", "prior_probability": 0.5},
        {"name": "catalyst", "low": "old", "high": "new"},
        {"name": "stirring"},
    ]
    responses = [{"name": "yield", "unit": "%"}, {"name": "mass", "transform": "log"}]
    request = {"name": "lab", "factors": factors, "responses": responses, "blocks": ["day"], "budget": 8}
    path = "/campaigns/" + str(
        service.call("POST", "/campaigns", request | {"forbidden": [{"catalyst": "old", "stirring": 1}]})["id"]
    )
    runs = service.call("POST", path + "/next-design", {"count": 6, "client": "robot", "blocks": {"day": 1}})["runs"]
    for index, run in enumerate(runs[:4]):
        values = {"yield": [60.1 + index, 0.1 + 0.2], "mass": 1e-9 * (index + 1)}
        service.call("POST", path + "/observations", {"run_id": run["id"], "responses": values})
    changes: dict[int, dict[str, object]] = {
        0: {"responses": {"yield": 61.5}, "reason": "slip", "by": "night shift"},
        1: {"status": "excluded"},
        2: {"settings": runs[3]["settings"]},
        4: {"status": "failed", "impossible": True},
    }
    for index, change in changes.items():
        service.call("PATCH", f"{path}/runs/{runs[index]['id']}", change)
    service.call("PATCH", path, {"budget": 10})
    return path


def policy_campaign(service: Service, policy_id: str | None) -> tuple[str, object]:
    """A campaign under way, and the run that its policy must choose next."""
    factors = [{"name": f"x{index}"} for index in range(4)]
    request = {"name": "policy", "factors": factors, "budget": 6, "seed": 1, "policy_id": policy_id}
    path = "/campaigns/" + str(service.call("POST", "/campaigns", request)["id"])
    for response in (3.0, 7.5, 7.25):
        run = service.call("POST", path + "/next-design")["runs"][0]
        service.call("POST", path + "/observations", {"run_id": run["id"], "response": response})
    # A failed run is offered again, which shows the choice without storing it as open.
    run = service.call("POST", path + "/next-design")["runs"][0]
    service.call("PATCH", f"{path}/runs/{run['id']}", {"status": "failed"})
    return path + "/next-design", run["coded"]


def write(service: Service) -> None:
    folder = Path(__file__).parent.parent / "tests/fixtures" / service.call("GET", "/health")["version"]
    folder.mkdir(parents=True)
    service.key = service.command("key", "create", "fixture", "--role", "admin")
    policies = {architecture: train(service, architecture, 20) for architecture in ("graph", "paper")}
    for architecture, policy_id in policies.items():
        policy_when(service, policy_id, lambda policy: policy["status"] == "ready")
        (folder / f"{architecture}.safetensors").write_bytes(service.send("GET", f"/policies/{policy_id}/export"))
    lab = lab_campaign(service)
    (folder / "campaign.json").write_bytes(service.send("GET", lab + "/export"))
    paths = [lab, lab + "/runs", lab + "/history", *(f"/policies/{policy_id}" for policy_id in policies.values())]
    expected = {
        "key": service.key,
        "answers": {path: service.call("GET", path) for path in paths},
        "next": dict(policy_campaign(service, policy_id) for policy_id in [None, *policies.values()]),
        "unfinished": "/policies/" + (unfinished := train(service, "paper", 2000)),
    }
    policy_when(service, unfinished, lambda policy: policy["progress"] > 0)
    service.stop()
    service.command("backup", str(folder / "database.sql"))
    # Only recent versions of psql know these two commands.
    dump = re.sub(r"^\\(un)?restrict .*\n", "", (folder / "database.sql").read_text(), flags=re.MULTILINE)
    (folder / "database.sql").write_text(dump)
    (folder / "expected.json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with running(sys.argv[1]) as started:
        write(started)
