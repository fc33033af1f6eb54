// Shows the page that the address names.

import { campaignPage } from "./campaign/page.js";
import { homePage } from "./home/page.js";
import { loadAccess } from "./lib/access.js";
import { hasKey, isRefusal, rememberKey } from "./lib/api.js";
import { field, form, input, submit } from "./lib/controls.js";
import { card, el, fill, heading } from "./lib/dom.js";
import { errorBox } from "./lib/errors.js";
import { policiesPage } from "./policies/page.js";
import { fromFilePage } from "./setup/from-file.js";
import { setupPage } from "./setup/page.js";

/** @param {boolean} refused whether the server has just asked for a key */
function keyPage(refused) {
  const key = input("key", "", { type: "password", pattern: "\\s*[!-~]*\\s*" });
  const save = () => {
    rememberKey(key.value.trim());
    if (refused) show();
    else location.hash = "#/";
  };
  const hint =
    "Your administrator makes keys with “dabs key create”. It is kept in this tab only; save an empty field to forget it.";
  const rejected = refused && hasKey() && errorBox("The server does not accept the key that was entered.");
  return [
    heading("Key", refused && "This server needs one."),
    card("Enter your key", form(save, field("Key", key, hint), submit("Save key", "save-key")), rejected),
  ];
}

/** @param {string[]} path */
async function page([section, id, tab]) {
  if (section === "key") return keyPage(false);
  await loadAccess();
  if (section === "new") return setupPage(id && encodeURIComponent(id));
  if (section === "file") return fromFilePage();
  if (section === "campaigns" && id) return campaignPage(encodeURIComponent(id), tab ?? "");
  if (section === "policies") return policiesPage();
  return homePage(section === "archive");
}

async function show() {
  const address = location.hash;
  let content;
  try {
    content = await page(address.split("/").slice(1));
  } catch (error) {
    const back = el("a", { href: "#/" }, "Back to the campaigns");
    content = isRefusal(error, 401) ? keyPage(true) : [heading("This page cannot be shown", back), errorBox(error)];
  }
  const main = document.getElementById("main");
  // A slow page must not replace one that was asked for later.
  if (!main || address !== location.hash) return;
  fill(main, content).querySelector("h1")?.focus({ preventScroll: true });
  scrollTo(0, 0);
}

// A file that misses its place would otherwise replace the page, and all that is typed in it.
for (const kind of /** @type {const} */ (["dragover", "drop"])) {
  addEventListener(kind, (event) => event.dataTransfer?.types.includes("Files") && event.preventDefault());
}
addEventListener("hashchange", show);
show();
