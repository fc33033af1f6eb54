#!/usr/bin/env python3
"""Write what this version stores into tests/fixtures/VERSION, for later versions to open.

scripts/fixtures.py target/release/dabs [FOLDER]

Run it once for a release, after raising the version; FOLDER is for a trial elsewhere.
It starts its own server on loopback and removes it afterwards.
"""

import json
import re
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from service import Service, running

SPARSE = {"prior": {"preset": "sparse"}}
POLICIES: dict[str, dict[str, object]] = {
    "graph": {"architecture": "graph"},
    "graph-sparse": {"architecture": "graph", **SPARSE},
    "paper": {"architecture": "paper"},
}


def policy_when(service: Service, policy_id: str, test: Callable[[Any], bool]) -> Any:
    while not test(policy := service.call("GET", f"/policies/{policy_id}")):
        time.sleep(0.05)
    return policy


def train(service: Service, name: str, steps: int) -> str:
    training = {
        "steps": steps,
        "batch_size": 16,
        "width": 4,
        "rounds": 1,
        "contrastive_samples": 16,
        "evaluation_campaigns": 5,
    }
    request = {"name": name, "factors": 4, "budget": 6, "training": training, **POLICIES[name]}
    return str(service.call("POST", "/policies", request)["id"])


def lab_campaign(service: Service) -> str:
    """A two-level campaign under the lab prior, with a run in every state."""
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


def varied_campaign(service: Service) -> str:
    """Every kind of factor and result, a sheet, and the changes that reshape a campaign."""
    factors: list[dict[str, object]] = [
        {"name": "temprature", "low": 140, "high": 180},
        {"name": "pH", "levels": [6.8, 7.0, 7.2]},
        {"name": "supplier", "levels": ["north", "south", "east"]},
        {"name": "lot", "levels": [11, 12, 13], "categorical": True},
    ]
    responses: list[dict[str, object]] = [
        {"name": "impurity", "goal": {"target": 0.5}, "noise_sd": 0.1},
        {"name": "flaws", "kind": "count", "goal": "minimise"},
        {"name": "sealed", "kind": "proportion", "goal": "maximise"},
    ]
    request = {"name": "varied", "factors": factors, "responses": responses, "budget": 12, "seed": 1}
    path = "/campaigns/" + str(service.call("POST", "/campaigns", request)["id"])
    runs = service.call("POST", path + "/next-design", {"count": 5, "hold": {"lot": 12}})["runs"]
    results: list[dict[str, object]] = [
        {"impurity": "<0.05", "flaws": 0, "sealed": True},
        {"impurity": ">100", "flaws": 7, "sealed": {"successes": 3, "trials": 5}},
        {"impurity": [0.4, 0.6], "flaws": 2, "sealed": False},
        {"impurity": 0.7},
    ]
    for index, values in enumerate(results):
        result = {"run_id": runs[index]["id"], "responses": values, "order": 4 - index, "lab_id": f"N{index}"}
        service.call("POST", path + "/observations", result | {"note": 'trüb, "cloudy"\nsecond line'})
    measured = runs[0]["settings"] | {"temprature": 136.8}
    service.call("PATCH", f"{path}/runs/{runs[0]['id']}", {"settings": measured})
    service.call("PATCH", f"{path}/runs/{runs[2]['id']}", {"trusted": True})
    service.call("PATCH", f"{path}/runs/{runs[3]['id']}", {"status": "excluded"})
    service.send("POST", path + "/import", b"temprature,pH,supplier,lot,impurity\n180,7.2,east,13,0.55\n")
    change = {
        "rename": {"temprature": "temperature"},
        "add_factors": [{"name": "stirring", "low": 100, "high": 300, "so_far": 200}],
        "add_responses": [{"name": "colour"}],
        "blocks": ["day"],
        "fixed": {"pH": 7.0},
        "reason": "second week",
    }
    service.call("PATCH", path, change)
    return path


def recipe_campaign(service: Service) -> str:
    """Steps, sums, limits, factors that a run may lack, and a mean with its count."""
    factors: list[dict[str, object]] = [
        {"name": "wax", "low": 10, "high": 80, "step": 5},
        {"name": "oil", "low": 20, "high": 90},
        {"name": "oven", "low": 100, "high": 400, "scale": "log", "hard_to_change": True},
        {"name": "humidity", "low": 20, "high": 80, "measured": True},
        {"name": "additive", "levels": ["none", "LiCl"]},
        {"name": "dose", "low": 1, "high": 3, "only_with": {"additive": ["LiCl"]}},
    ]
    request = {
        "name": "recipe",
        "factors": factors,
        "responses": [{"name": "gloss", "goal": "maximise", "at_most": 90, "possible": [0, None], "steady": True}],
        "mixtures": [{"factors": ["wax", "oil"], "total": 100}],
        "constraints": [{"weights": {"wax": 1, "oil": 0.5}, "at_most": 85}],
        "forbidden": [{"wax": {"above": 60}, "additive": "none"}],
        "budget": 12,
    }
    path = "/campaigns/" + str(service.call("POST", "/campaigns", request)["id"])
    runs = service.call("POST", path + "/next-design", {"count": 4})["runs"]
    mean = {"mean": 41.5, "readings": 4, "sd": 1}
    service.call("POST", path + "/observations", {"run_id": runs[0]["id"], "response": mean})
    service.call("POST", path + "/observations", {"run_number": 2, "response": 38, "settings": {"humidity": 44}})
    service.call("PATCH", path, {"ranges": {"oven": [300, 500]}})
    return path


def shelf_campaign(service: Service) -> str:
    """An earlier campaign to learn from, descriptors, candidates, a stated prior, limits on runs, and a labelled plate."""
    solvents = ["THF", "DMF", "water"]
    factors: list[dict[str, object]] = [
        {"name": "heat", "low": 19.99, "high": 80, "setting_sd": 1.5},
        {"name": "solvent", "levels": solvents, "descriptors": {"polarity": [4.0, 6.4, 10.2]}},
    ]
    responses = [{"name": "yield", "goal": "maximise", "worst": 10, "ideal": 95}, {"name": "impurity", "at_most": 2}]
    request = {"name": "earlier", "factors": factors, "responses": responses, "budget": 12}
    earlier = service.call("POST", "/campaigns", request)["id"]
    for run in service.call("POST", f"/campaigns/{earlier}/next-design", {"count": 8})["runs"]:
        results = {"yield": run["settings"]["heat"] + run["number"] / 7, "impurity": 1 + run["number"] / 20}
        service.call("POST", f"/campaigns/{earlier}/observations", {"run_id": run["id"], "responses": results})
    request |= {
        "name": "shelf",
        "learn_from": [earlier],
        "candidates": [{"heat": heat, "solvent": solvent} for heat in (20, 47.5, 80) for solvent in solvents],
        "prior": {"preset": "broad", "interaction_probability": 0.2},
        "assurance": 0.99,
        "left_out": {"yield": ["operator"]},
    }
    path = "/campaigns/" + str(service.call("POST", "/campaigns", request)["id"])
    service.call("POST", path + "/next-design", {"count": 3, "plate": {"rows": 2, "columns": 3, "label": "P7"}})
    service.call("POST", path + "/observations", {"run_number": 1, "responses": {"yield": 55.5}})
    return path


def sheets(service: Service, folder: Path) -> dict[str, object]:
    """What `dabs next` writes from an export, and the campaign that a server makes of each file."""
    opened = {}
    for name in ("sheet.csv", "sheet.xlsx"):
        service.command("next", str(folder / "campaign-shelf.json"), "--output", str(folder / name), "--count", "4")
        campaign = json.loads(service.send("POST", "/campaigns/from-sheet", (folder / name).read_bytes()))
        kept = ("name", "factors", "responses", "candidates", "learn_from", "stated_prior", "observed", "pending")
        opened[name] = {key: campaign[key] for key in kept}
    return dict(opened)


def stored_part(answer: Any) -> Any:
    """The history's sentences are made afresh for each answer, and a later version may word them otherwise."""
    for event in answer.get("events", []):
        del event["changes"]
    return answer


def policy_campaign(service: Service, fields: dict[str, object]) -> tuple[str, object]:
    """A campaign under way, and the run that its policy must choose next."""
    factors = [{"name": f"x{index}"} for index in range(4)]
    request = {"name": "policy", "factors": factors, "budget": 6, "seed": 1, **fields}
    path = "/campaigns/" + str(service.call("POST", "/campaigns", request)["id"])
    for response in (3.0, 7.5, 7.25):
        run = service.call("POST", path + "/next-design")["runs"][0]
        service.call("POST", path + "/observations", {"run_id": run["id"], "response": response})
    # A failed run is offered again, which shows the choice without storing it as open.
    run = service.call("POST", path + "/next-design")["runs"][0]
    service.call("PATCH", f"{path}/runs/{run['id']}", {"status": "failed"})
    return path + "/next-design", run["coded"]


def write(service: Service, folder: Path) -> None:
    folder.mkdir(parents=True)
    service.key = service.command("key", "create", "fixture", "--role", "admin")
    policies = {name: train(service, name, 20) for name in POLICIES}
    for name, policy_id in policies.items():
        policy_when(service, policy_id, lambda policy: policy["finished_at"] is not None)
        (folder / f"{name}.safetensors").write_bytes(service.send("GET", f"/policies/{policy_id}/export"))
    paths = [f"/policies/{policy_id}" for policy_id in policies.values()]
    campaigns = {"campaign": lab_campaign, "campaign-varied": varied_campaign, "campaign-recipe": recipe_campaign}
    campaigns["campaign-shelf"] = shelf_campaign
    for name, create in campaigns.items():
        path = create(service)
        (folder / f"{name}.json").write_bytes(service.send("GET", path + "/export"))
        paths += [path, path + "/runs", path + "/history"]
    served: list[dict[str, object]] = [{"strategy": "policy"}, {"strategy": "policy", **SPARSE}]
    served += [{"policy_id": policy_id} for policy_id in policies.values()]
    expected = {
        "key": service.key,
        "answers": {path: stored_part(service.call("GET", path)) for path in paths},
        "sheets": sheets(service, folder),
        "next": dict(policy_campaign(service, fields) for fields in served),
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
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    with running(sys.argv[1]) as started:
        release = Path(__file__).parent.parent / "tests/fixtures" / started.call("GET", "/health")["version"]
        write(started, Path(sys.argv[2]) if len(sys.argv) == 3 else release)
