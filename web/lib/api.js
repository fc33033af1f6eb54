// The app's only way to the server: the public API, with the same keys as any client.

import { inPageWords } from "./plain.js";

const KEY = "dabs-key";

/** The API's remedies name requests. Here each is a button to the tab that mends it. @type {Record<string, string[]>} */
const REMEDIES = {
  archived: ["Restore it under Settings", "settings"],
  budget_spent: ["Raise the budget under Settings", "settings"],
  factor_fixed: ["Free the factor under Settings", "settings"],
  no_goal: ["Set a goal under Settings", "settings"],
  open_run_breaks_sum: ["Go to the open runs", ""],
  open_run_forbidden: ["Go to the open runs", ""],
  result_stored: ["Change the run under Runs", "runs"],
  strategy_cannot: ["Let dabs choose the runs, under Settings", "settings"],
};

export class Refusal extends Error {
  /** @param {number} status @param {Record<string, any>} problem @param {string} path @param {object} [body] */
  constructor(status, problem, path, body) {
    const { code, cause, detail = `The server answered ${status}.` } = problem;
    super(status === 401 ? "This server needs a key." : inPageWords(cause ?? detail, body));
    this.status = status;
    this.problem = problem;
    const campaign = path.match(/^\/campaigns\/[\da-f-]{36}/);
    const [text, tab] = Object.hasOwn(REMEDIES, code) ? REMEDIES[code] : [];
    this.remedies = text && campaign ? [{ text, address: `#${campaign[0]}/${tab}` }] : [];
    if (status === 401) this.remedies.push({ text: "Enter a key", address: "#/key" });
  }
}

/** @param {unknown} error @param {number} status @returns {error is Refusal} */
export function isRefusal(error, status) {
  return error instanceof Refusal && error.status === status;
}

/** @param {string} key empty to forget it */
export function rememberKey(key) {
  sessionStorage.setItem(KEY, key);
}

export function hasKey() {
  return Boolean(sessionStorage.getItem(KEY));
}

/**
 * @param {string} method
 * @param {string} path
 * @param {object} [body] JSON, or a file
 * @param {Record<string, string>} [extraHeaders]
 */
async function request(method, path, body, extraHeaders) {
  const headers = new Headers(extraHeaders);
  if (hasKey()) headers.set("Authorization", `Bearer ${sessionStorage.getItem(KEY)}`);
  const isFile = body instanceof Blob;
  if (body) headers.set("Content-Type", isFile ? body.type || "application/octet-stream" : "application/json");
  // Relative to the page, which a proxy may serve under a sub-path.
  const address = `.${path}`;
  const response = await fetch(address, { method, headers, body: isFile ? body : JSON.stringify(body) }).catch(() => {
    throw new Error("The server cannot be reached. What you typed is still here; try again.");
  });
  if (!response.ok) throw new Refusal(response.status, await response.json().catch(() => ({})), path, body);
  return response;
}

/** @param {string} method @param {string} path @param {object} [body] @param {Record<string, string>} [headers] */
export async function call(method, path, body, headers) {
  const response = await request(method, path, body, headers);
  return response.status === 204 ? null : response.json();
}

/** @param {string} path */
export async function text(path) {
  return (await request("GET", path)).text();
}

/** A plain link could not carry the key. @param {string} path @param {object} [body] */
export async function blobUrl(path, body) {
  return URL.createObjectURL(await (await request(body ? "POST" : "GET", path, body)).blob());
}

/** @param {string} path @param {string} name @param {object} [body] */
export async function download(path, name, body) {
  Object.assign(document.createElement("a"), { href: await blobUrl(path, body), download: name }).click();
}

/** Headers under which a request can be sent again, after a lost answer, without being stored twice. */
export function once() {
  return { "Idempotency-Key": crypto.getRandomValues(new Uint32Array(4)).join("-") };
}
