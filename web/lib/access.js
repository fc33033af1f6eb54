// What the user's key allows. The server enforces it; the pages only leave out what would be refused.

import { call } from "./api.js";

let role = "read";

export async function loadAccess() {
  ({ role } = await call("GET", "/access"));
}

export function mayWrite() {
  return role !== "read";
}

export function mayTrain() {
  return role === "admin";
}
