// Signing in with an API key, and out again.

import { call, hasKey, useKey } from "./common/api.js";
import { byId, fill, guarded } from "./common/dom.js";

const form = byId("key-form");
const alert = form.querySelector(".error");

export async function showProject() {
  const { project } = await call("usage");
  fill(byId("project"), hasKey() && `Project ${project}`);
}

function ask(reason) {
  form.hidden = false;
  fill(alert, reason);
  byId("key").focus();
}

function close() {
  form.reset();
  form.hidden = true;
}

/** A key is kept only once the server has taken it, so a mistyped one replaces nothing. */
async function signIn() {
  const key = byId("key").value.trim();
  if (!/^[!-~]+$/.test(key)) throw new Error("That is not a key. Copy it again, with nothing around it.");
  await call("usage", { key });
  useKey(key);
  byId("sign-out").hidden = false;
  close();
  await showProject();
}

/** A reload also drops all that the tab has fetched with the key. */
function signOut() {
  useKey(null);
  location.reload();
}

export function offerKeyForm(showView) {
  form.addEventListener(
    "submit",
    guarded(alert, () => signIn().then(showView)),
  );
  byId("change-key").addEventListener("click", () => ask());
  byId("keep-key").addEventListener("click", close);
  byId("sign-out").addEventListener("click", signOut);
  byId("sign-out").hidden = !hasKey();
  document.addEventListener("keyneeded", () => ask(hasKey() && "The server no longer takes your key."));
}
