import { useKey } from "./api.js";
import { byId, guarded, showError } from "./dom.js";
import { listRecent, setUpJob, watch } from "./job.js";
import { setUpResult } from "./result.js";
import { setUpReview } from "./review.js";
import { retryUnread, setUpTables } from "./tables.js";

const keyForm = byId("key-form");

function askForKey() {
  keyForm.hidden = false;
  byId("key").focus();
}

async function tryKey() {
  const key = byId("key").value.trim();
  if (/[^!-~]/.test(key)) throw new Error("That is not a key. Copy it again, with nothing around it.");
  useKey(key);
  await listRecent();
  keyForm.reset();
  keyForm.hidden = true;
  byId("files").focus();
  retryUnread();
  watch();
}

keyForm.addEventListener("submit", guarded(keyForm, tryKey));
byId("change-key").addEventListener("click", askForKey);
document.addEventListener("keyneeded", askForKey);
setUpTables();
setUpJob();
setUpResult();
setUpReview();
listRecent().then(watch, (error) => keyForm.hidden && showError(byId("job"), error));
