// The API key. It is kept for this tab only, and asked for when the service refuses a call.

import { button } from "../dom.js";
import { askInDialog } from "../forms/dialog.js";
import { TextField } from "../forms/fields.js";

const STORED = "cppi-api-key";
let asking = null;

export const forgetKeyButton = button("Forget key", () => {
  sessionStorage.removeItem(STORED);
  location.reload();
}, "quiet");
forgetKeyButton.hidden = !storedKey();

export function storedKey() {
  return sessionStorage.getItem(STORED);
}

/** Whether a key was given. Calls that are refused together share one question. */
export function askForKey(wasRefused) {
  asking ??= ask(wasRefused).finally(() => asking = null);
  return asking;
}

/** Whether another key was given. If not, the present one stays. */
export async function changeKey(title, reason) {
  const key = await keyDialog(title, reason);
  if (key) sessionStorage.setItem(STORED, key);
  return Boolean(key);
}

function keyDialog(title, problem) {
  return askInDialog({
    title,
    text: "Whoever runs the service can give you one. It is kept until you close this tab.",
    parts: [new TextField({ name: "key", label: "API key", type: "password", wide: true, check: checkKey })],
    action: "Continue",
    problem,
    submit: (values) => values.key,
  });
}

async function ask(wasRefused) {
  const refusal = { errors: [{ loc: ["key"], msg: "The service did not accept that key." }] };
  const key = await keyDialog("This service needs a key", wasRefused && refusal);
  if (key) sessionStorage.setItem(STORED, key);
  else sessionStorage.removeItem(STORED);
  forgetKeyButton.hidden = !key;
  return Boolean(key);
}

function checkKey(key) {
  return /[^ -~]/.test(key) && "This has a character that no key has. Copy the key again.";
}
