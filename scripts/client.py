"""Generates a Python client from the served OpenAPI document, and runs a whole campaign with it.

Usage: client.py DABS_BINARY. It needs openapi-python-client, in the same environment.
"""

import importlib
import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from service import running

PACKAGE = "dabs_client"
# The generator must be told how to treat the media types that it does not know.
MEDIA_TYPES = {
    "text/csv": "application/octet-stream",
    "image/svg+xml": "text/plain",
    "application/openmetrics-text": "text/plain",
}
BUDGET = 16
CONFIRMATIONS = 2
CAMPAIGN = {
    "name": "From a generated client",
    "budget": BUDGET,
    "seed": 1,
    "factors": [
        {"name": "temperature", "low": 140, "high": 180},
        {"name": "supplier", "levels": ["north", "south", "east"]},
        {"name": "feed", "low": 10, "high": 15},
        {"name": "stirring"},
    ],
    "responses": [{"name": "yield", "goal": "maximise"}],
}


class Generated:
    """The generated package, which exists only while this script runs."""

    def __init__(self, url: str) -> None:
        self.client = importlib.import_module(PACKAGE).Client(base_url=url, raise_on_unexpected_status=True)
        self.models = importlib.import_module(f"{PACKAGE}.models")

    def call(self, operation: str, *ids: object, **arguments: object) -> Any:
        answer = importlib.import_module(f"{PACKAGE}.api.{operation}").sync_detailed(
            *ids, client=self.client, **arguments
        )
        if answer.status_code >= 300:
            raise RuntimeError(f"{operation}: {answer.content.decode()}")
        return answer.parsed


def generate(spec: Path, folder: Path) -> None:
    """A warning means that the generator has left out a route or a model."""
    config = folder / "config.json"
    config.write_text(json.dumps({"post_hooks": [], "content_type_overrides": MEDIA_TYPES}))
    command = [sys.executable, "-m", "openapi_python_client", "generate", "--meta", "none", "--fail-on-warning"]
    paths = ["--path", str(spec), "--config", str(config), "--output-path", str(folder / PACKAGE)]
    subprocess.run(command + paths, check=True)
    sys.path.insert(0, str(folder))


def measure(api: Generated, campaign: Any, run: Any) -> None:
    """Temperature and one supplier raise the yield; the noise is fixed by the run's number."""
    signal = 0.3 * run.settings["temperature"] + (9 if run.settings["supplier"] == "south" else 0)
    result = api.models.Measurement(run_id=run.id, response=signal + 0.5 * math.sin(12.9898 * run.number))
    api.call("runs.observe", campaign.id, body=result)


def run_campaign(api: Generated) -> None:
    campaign = api.call("campaigns.create_campaign", body=api.models.NewCampaign.from_dict(CAMPAIGN))
    screen = api.models.RunRequest.from_dict({"aim": "screen"})
    for _ in range(BUDGET):
        measure(api, campaign, api.call("runs.next_design", campaign.id, body=screen).runs[0])

    posterior = api.call("results.get_posterior", campaign.id)
    assert [factor.name for factor in posterior.factors if factor.active] == ["temperature", "supplier"], posterior
    best = api.call("results.get_best", campaign.id)
    assert (best.settings["temperature"], best.settings["supplier"]) == (180, "south"), best
    request = api.models.PredictRequest.from_dict({"settings": [best.settings.to_dict()]})
    predicted = api.call("results.predict", campaign.id, body=request).predictions[0].responses["yield"]
    assert abs(predicted.mean - 63) < 1, predicted

    api.call("campaigns.amend_campaign", campaign.id, body=api.models.Amendment(budget=BUDGET + CONFIRMATIONS))
    confirm = api.models.RunRequest.from_dict({"aim": "confirm", "count": CONFIRMATIONS})
    for run in api.call("runs.next_design", campaign.id, body=confirm).runs:
        measure(api, campaign, run)
    assert api.call("results.get_posterior", campaign.id).confirmations[0].agreed
    assert len(api.call("results.get_fit", campaign.id).runs) == BUDGET + CONFIRMATIONS

    copy = api.call("campaigns.import_campaign", body=api.call("campaigns.export_campaign", campaign.id))
    assert (copy.observed, copy.pending) == (BUDGET + CONFIRMATIONS, 0), copy


def main() -> None:
    with running(sys.argv[1]) as service, tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        spec = folder / "openapi.json"
        spec.write_bytes(service.send("GET", "/openapi.json"))
        generate(spec, folder)
        run_campaign(Generated(f"http://{service.connection.host}:{service.connection.port}"))
    print("The generated client ran a whole campaign.")


if __name__ == "__main__":
    main()
