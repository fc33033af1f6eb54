// Training a policy, and watching it.

import { mayTrain } from "../lib/access.js";
import { call, download, once, text } from "../lib/api.js";
import { button, dropZone, field, form, input, question, select, submit, wholeNumber } from "../lib/controls.js";
import { card, columns, el, fill, heading, muted, notice, picture, row, table } from "../lib/dom.js";
import { errorBox } from "../lib/errors.js";

/**
 * @typedef {number | {min: number, max: number}} Span
 * @typedef {{f1: {mean: number, margin: number} | null}} Metrics
 * @typedef {{factors: number, budget: number, levels?: number, policy: Metrics, planner: Metrics, static: Metrics}} Size
 * @typedef {{id: string, name: string, origin: string, status: string, progress: number, error: string | null, architecture: string, factors: Span, budget: Span,
 *   warnings: string[], curve: object[], evaluation: {sizes: Size[], with_levels: Size[]} | null}} Policy
 */

const POLL_MILLISECONDS = 1500;

export async function policiesPage() {
  const list = el("div");
  /** @type {Map<string, {state: string, element: HTMLElement}>} */
  const shown = new Map();
  // Only a policy that changed is drawn again, and the keyboard keeps its place.
  const update = async () => {
    /** @type {{policies: Policy[]}} */
    const { policies } = await call("GET", "/policies");
    for (const [id, { element }] of shown) {
      if (!policies.some((policy) => policy.id === id)) element.remove();
    }
    for (const policy of policies.reverse()) {
      const state = `${policy.status} ${policy.progress}`;
      const old = shown.get(policy.id);
      if (old?.state === state) continue;
      shown.set(policy.id, { state, element: old?.element ?? list.insertBefore(el("div"), list.firstChild) });
      const drawn = await policyCard(policy, update);
      const focused = document.activeElement?.id;
      shown.get(policy.id)?.element.replaceChildren(drawn);
      if (focused) document.getElementById(focused)?.focus();
    }
  };
  await update();
  const trouble = el("div");
  const poll = async () => {
    if (!list.isConnected) return;
    await update().then(
      () => fill(trouble),
      (error) => fill(trouble, errorBox(error)),
    );
    setTimeout(poll, POLL_MILLISECONDS);
  };
  setTimeout(poll, POLL_MILLISECONDS);
  const subtitle = "A policy is a trained network that picks a run at once. Campaigns work without your training one.";
  return [heading("Policies", subtitle), mayTrain() && trainingForm(update), trouble, list];
}

/** @param {() => Promise<void>} update */
function trainingForm(update) {
  const name = input("name", "", { required: true });
  const factors = wholeNumber("factors", 8, 2, 64);
  const budget = wholeNumber("budget", 12, 2, 64);
  const steps = wholeNumber("steps", 2000, 2, 1e6);
  const architecture = select("architecture", [
    ["graph", "Graph (recommended)"],
    ["paper", "The paper's"],
  ]);
  // A second click sends the same key, and so starts no second training until something is typed.
  let key = once();
  const train = async () => {
    const sizes = { factors: factors.valueAsNumber, budget: budget.valueAsNumber };
    const training = { steps: steps.valueAsNumber };
    await call("POST", "/policies", { name: name.value, ...sizes, architecture: architecture.value, training }, key);
    await update();
  };
  [name, factors, budget, steps, architecture].forEach((one) => one.addEventListener("input", () => (key = once())));
  const fields = [
    field("Name", name),
    field("Factors", factors),
    field("Runs", budget),
    field("Steps", steps),
    field("Network", architecture),
  ];
  /** @param {File} file */
  const bring = (file) => {
    const query = new URLSearchParams({ name: file.name.replace(/\.safetensors$/, "") });
    return call("POST", `/policies/import?${query}`, file).then(update);
  };
  return card(
    "Train a policy",
    form(train, row(fields, submit("Start training", "train"))),
    dropZone("Or drop a checkpoint here", "One that another dabs server exported.", bring),
  );
}

/** @param {Policy} policy @param {() => Promise<void>} update */
async function policyCard(policy, update) {
  const path = `/policies/${policy.id}`;
  const span = (/** @type {Span} */ size) => (typeof size === "number" ? size : `${size.min} to ${size.max}`);
  const score = (/** @type {Metrics} */ { f1 }) => f1 && `${f1.mean.toFixed(2)} ± ${f1.margin.toFixed(2)}`;
  const rows = policy.evaluation?.sizes
    .concat(policy.evaluation.with_levels)
    .map((size) => [
      size.levels ? `${size.factors}, with ${size.levels} levels` : String(size.factors),
      String(size.budget),
      ...[size.policy, size.planner, size.static].map(score),
    ]);
  const running = ["queued", "training"].includes(policy.status);
  const remove = async () => {
    await question("Delete this policy?", `“${policy.name}” cannot be brought back.`, "Delete it");
    await call("DELETE", path).then(update);
  };
  const comparison =
    rows &&
    el(
      "div",
      {},
      muted("F1 on fresh simulated campaigns: 1 finds every active factor and no other."),
      table(`Evaluation of ${policy.name}`, ["Factors", "Runs", "This policy", "Planner", "Fixed design"], rows),
    );
  return card(
    policy.name,
    el(
      "p",
      {},
      el("strong", {}, running ? `${policy.status}, ${Math.floor(100 * policy.progress)}%` : policy.status),
      ` · ${policy.architecture} network · ${span(policy.factors)} factors · ${span(policy.budget)} runs`,
    ),
    running && el("progress", { value: policy.progress, "aria-label": "Progress" }),
    policy.error && notice(policy.error),
    ...policy.warnings.map((warning) => notice(warning)),
    columns(
      policy.curve.length > 0 &&
        picture(
          await text(`${path}/curve`),
          "The training curve.",
          "Each point is a few training campaigns, so the line is noisy.",
        ),
      comparison,
    ),
    row(
      mayTrain() &&
        running &&
        button("Cancel", () => call("POST", `${path}/cancel`).then(update), { id: `cancel-${policy.id}` }),
      policy.status === "ready" &&
        button("Export checkpoint", () => download(`${path}/export`, `${policy.name}.safetensors`)),
      mayTrain() && !running && policy.origin !== "bundled" && button("Delete…", remove),
    ),
  );
}
