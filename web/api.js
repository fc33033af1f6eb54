// The app's only way to the server: the public API, with the same keys as any client.

/**
 * @typedef {number | string} Level
 * @typedef {{name: string, low: Level, high: Level, unit?: string}} Factor
 * @typedef {{name: string, unit?: string}} ResponseVariable
 * @typedef {{id: string, name: string, factors: Factor[], responses: ResponseVariable[], blocks: string[], budget: number,
 *   observed: number, pending: number, remaining: number, archived: boolean, demonstration: boolean,
 *   strategy_reason: string, created_at: string}} Campaign
 * @typedef {{id: string, number: number, status: string, client: string | null, settings: Record<string, Level>, coded: number[],
 *   planned_settings: object | null, blocks: Record<string, string>, responses: Record<string, number>,
 *   readings: Record<string, number[]>, impossible: boolean, history: {action: string}[]}} Run
 * @typedef {{mean: number, lower: number, upper: number}} Estimate
 * @typedef {{probability: number, effect: Estimate | null}} Finding
 * @typedef {{response: string, transform: string, observed: number, conclusion: string[], noise_sd: Estimate | null,
 *   factors: (Finding & {name: string, verdict: string})[], interactions: (Finding & {factors: string[]})[],
 *   warning_details: {kind: string, message: string}[]}} Posterior
 */

const KEY = "dabs-key";

export class KeyNeeded extends Error {}

/** @param {string} key empty to forget it */
export function rememberKey(key) {
  sessionStorage.setItem(KEY, key);
}

export function hasKey() {
  return Boolean(sessionStorage.getItem(KEY));
}

/** @param {string} method @param {string} path @param {object} [body] JSON, or a file */
export async function request(method, path, body) {
  const headers = new Headers(hasKey() ? { Authorization: `Bearer ${sessionStorage.getItem(KEY)}` } : {});
  const isFile = body instanceof Blob;
  if (body) headers.set("Content-Type", isFile ? "application/octet-stream" : "application/json");
  // Relative to the page, which a proxy may serve under a sub-path.
  const address = `.${path}`;
  const response = await fetch(address, { method, headers, body: isFile ? body : JSON.stringify(body) }).catch(() => {
    throw new Error("The server cannot be reached. What you typed is still here; try again.");
  });
  if (response.status === 401) throw new KeyNeeded("This server needs an API key. Enter one under Key, at the top.");
  if (!response.ok)
    throw new Error((await response.json().catch(() => null))?.detail ?? `The server answered ${response.status}.`);
  return response;
}

/** @param {string} method @param {string} path @param {object} [body] */
export async function call(method, path, body) {
  return (await request(method, path, body)).json();
}

/** @param {string} path */
export async function text(path) {
  return (await request("GET", path)).text();
}

/** A plain link could not carry the key. @param {string} path */
export async function blobUrl(path) {
  return URL.createObjectURL(await (await request("GET", path)).blob());
}

/** @param {string} path @param {string} name */
export async function download(path, name) {
  Object.assign(document.createElement("a"), { href: await blobUrl(path), download: name }).click();
}
