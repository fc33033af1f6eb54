// The app's only way to the server: the public API, with the same keys as any client.

const KEY = "dabs-key";

export class Refusal extends Error {
  /** @param {number} status @param {Record<string, any>} problem */
  constructor(status, problem) {
    const { code, cause, detail } = problem;
    super(cause && FIXES[code] ? `${cause}; ${FIXES[code]}` : (detail ?? `The server answered ${status}.`));
    this.status = status;
    this.problem = problem;
  }
}

/** The API's fixes name requests, and a user of the pages needs to be told the place. @type {Record<string, string>} */
const FIXES = {
  result_stored: "to correct it, choose Change under Runs",
  budget_spent: "raise it under Settings",
  strategy_cannot: "under Settings, let dabs choose the runs",
  factor_fixed: "free it under Settings",
  archived: "restore it under Settings",
};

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
  if (response.status === 401) throw new Refusal(401, { detail: "This server needs a key. Enter one under Key." });
  if (!response.ok) throw new Refusal(response.status, await response.json().catch(() => ({})));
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

/** A plain link could not carry the key. @param {string} path */
export async function blobUrl(path) {
  return URL.createObjectURL(await (await request("GET", path)).blob());
}

/** @param {string} path @param {string} name */
export async function download(path, name) {
  Object.assign(document.createElement("a"), { href: await blobUrl(path), download: name }).click();
}

/** Headers under which a request can be sent again, after a lost answer, without being stored twice. */
export function once() {
  return { "Idempotency-Key": crypto.getRandomValues(new Uint32Array(4)).join("-") };
}
