// Runs a campaign with a goal through OpenAPI Generator's TypeScript client, which is compiled into ./client.

import * as api from "./client/index.js";

/** @param {unknown} holds @param {unknown} subject */
function assert(holds, subject) {
  if (!holds) throw new Error(JSON.stringify(subject));
}

/** @param {string} basePath @param {unknown} definition */
export async function runCampaign(basePath, definition) {
  const configuration = new api.Configuration({ basePath });
  const campaigns = new api.CampaignsApi(configuration);
  const runs = new api.RunsApi(configuration);
  const results = new api.ResultsApi(configuration);
  const { id, responses } = await campaigns.createCampaign({ newCampaign: api.NewCampaignFromJSON(definition) });
  assert(JSON.stringify(responses.map((response) => response.goal)) === '["maximise",{"target":5}]', responses);

  while ((await results.getAdvice({ id })).runs > 0) {
    const [{ id: runId, number, settings }] = (await runs.nextDesign({ id, runRequest: {} })).runs;
    const noise = Math.sin(12.9898 * number);
    const result = 70 - 0.03 * (Number(settings.temperature) - 166) ** 2 + (settings.additive === "salt" ? 7 : 0);
    const depth = 2 + 4 * Number(settings.feed) + 0.05 * noise;
    const measured = { yield: result + 0.4 * noise, depth: [depth - 0.01, depth + 0.01] };
    const stored = await runs.observe({ id, measurement: { runId, responses: measured } });
    assert(stored.readings.depth.length === 2, stored);
  }

  const { settings } = await results.getBest({ id });
  assert(Math.abs(Number(settings.temperature) - 166) <= 4 && settings.additive === "salt", settings);
  const copy = await campaigns.importCampaign({ campaignExport: await campaigns.exportCampaign({ id }) });
  assert(copy.observed === (await runs.listRuns({ id })).runs.length && copy.forbidden.length === 1, copy);
}
