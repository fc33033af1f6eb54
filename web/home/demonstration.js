// A campaign with a simulated lab, to practise on.

import { call } from "../lib/api.js";

const DEMONSTRATION = {
  name: "Demonstration: reactor yield",
  demonstration: true,
  budget: 20,
  responses: [{ name: "yield", unit: "%", goal: "maximise" }],
  factors: [
    { name: "temperature", low: 140, high: 180, unit: "°C" },
    { name: "catalyst", low: "old", high: "new" },
    { name: "concentration", low: 3, high: 6, unit: "%" },
    { name: "feed rate", low: 10, high: 15, unit: "l/min" },
    { name: "stirring", low: 100, high: 120, unit: "rpm" },
    { name: "pressure", low: 1, high: 2, unit: "bar" },
    { name: "solvent", low: "ethanol", high: "water" },
    { name: "time", low: 30, high: 60, unit: "min" },
  ],
};

export async function demonstrate() {
  const campaign = await call("POST", "/campaigns", DEMONSTRATION);
  location.hash = `#/campaigns/${campaign.id}`;
}
