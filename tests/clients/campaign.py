"""Runs a campaign with a goal through OpenAPI Generator's Python client. Usage: campaign.py URL DEFINITION.json"""

import json
import math
import sys
from pathlib import Path

import openapi_client as api

client = api.ApiClient(api.Configuration(host=sys.argv[1]))
campaigns, runs, results = api.CampaignsApi(client), api.RunsApi(client), api.ResultsApi(client)
campaign = campaigns.create_campaign(api.NewCampaign.from_dict(json.loads(Path(sys.argv[2]).read_text())))
goals = [response.goal.to_dict() for response in campaigns.get_campaign(campaign.id).responses]
assert goals == ["maximise", {"target": 5}] and campaign.factors[0].step == 2, campaign

while results.get_advice(campaign.id).runs:
    (run,) = runs.next_design(campaign.id, run_request=api.RunRequest()).runs
    settings, noise = run.to_dict()["settings"], math.sin(12.9898 * run.number)
    result = 70 - 0.03 * (settings["temperature"] - 166) ** 2 + 7 * (settings["additive"] == "salt") + 0.4 * noise
    depth = 2 + 4 * settings["feed"] + 0.05 * noise
    measured = {"run_id": run.id, "responses": {"yield": result, "depth": [depth - 0.01, depth + 0.01]}, "note": "fine"}
    runs.observe(campaign.id, api.Measurement.from_dict(measured))

best = results.get_best(campaign.id).to_dict()["settings"]
assert abs(best["temperature"] - 166) <= 4 and abs(best["feed"] - 0.75) <= 0.1 and best["additive"] == "salt", best
assert results.get_posterior(campaign.id).factors[0].active

first = runs.list_runs(campaign.id).runs[0]
corrected = runs.correct_run(campaign.id, first.id, api.Correction.from_dict({"responses": {"depth": "<2"}}))
assert (corrected.note, corrected.to_dict()["readings_as_sent"]) == ("fine", {"depth": ["<2"]}), corrected
assert campaigns.import_campaign(campaigns.export_campaign(campaign.id)).observed == run.number
