// Shows the page that the address names.

import { KeyNeeded, hasKey, rememberKey } from "./api.js";
import { campaignPage } from "./campaign.js";
import { createPage } from "./create.js";
import { card, el, errorBox, field, fill, form, heading, submit } from "./dom.js";
import { homePage } from "./home.js";
import { policiesPage } from "./policies.js";

/** @param {boolean} refused whether the server has just asked for a key */
function keyPage(refused) {
  const key = el("input", { name: "key", type: "password", autocomplete: "off", pattern: "\\s*[!-~]*\\s*" });
  const save = () => {
    rememberKey(key.value.trim());
    if (refused) show();
    else location.hash = "#/";
  };
  const hint =
    "Your administrator makes keys with “dabs key create”. It is kept in this tab only; save an empty field to forget it.";
  const rejected = refused && hasKey() && errorBox("The server does not accept the key that was entered.");
  return [
    heading("API key", refused && "This server needs one."),
    card("Enter your key", form(save, field("Key", key, hint), submit("Save key", "save-key")), rejected),
  ];
}

/** @param {string[]} path */
function page([section, id]) {
  if (section === "new") return createPage();
  if (section === "campaigns" && id) return campaignPage(encodeURIComponent(id));
  if (section === "policies") return policiesPage();
  return section === "key" ? keyPage(false) : homePage(section === "archive");
}

async function show() {
  const address = location.hash;
  let content;
  try {
    content = await page(address.split("/").slice(1));
  } catch (error) {
    const back = el("a", { href: "#/" }, "Back to the campaigns");
    content =
      error instanceof KeyNeeded ? keyPage(true) : [heading("This page cannot be shown", back), errorBox(error)];
  }
  const main = document.getElementById("main");
  // A slow page must not replace one that was asked for later.
  if (main && address === location.hash) fill(main, content).querySelector("h1")?.focus();
}

addEventListener("hashchange", show);
show();
