// A question in a modal dialog.

import { button, fill, html, newId, prose } from "../dom.js";
import { Problem } from "../service/problem.js";
import { focusOn, Form, submitButton } from "./form.js";
import { typedNumber } from "./typing.js";

/**
 * Gives what `submit(values)` returns, or undefined if the user declines. While `submit` throws a `Problem` the
 * dialog stays open; `problem` is one to show from the start, and `given` are values to start with, by name.
 */
export function askInDialog({ title, text, parts, action, problem, given = {}, submit }) {
  const heading = html("h2", { id: newId() }, title);
  const complaint = html("p.error", { role: "alert" });
  const confirm = submitButton(action);
  const form = new Form(parts, [button("Cancel", () => dialog.close()), confirm], attempt);
  const dialog = html("dialog", { "aria-labelledby": heading.id }, heading, html("p", text), complaint, form.element);
  let answer;
  for (const { part } of form.entries()) {
    const value = given[part.name];
    if (value !== undefined) part.restore(part.unit ? typedNumber(value, part.unit) : value);
  }

  function show(problem) {
    const { marked, unplaced } = form.showErrors(problem);
    fill(complaint, prose(unplaced.join(" ")));
    focusOn(marked[0] ?? parts[0]);
  }

  async function attempt() {
    form.clearErrors();
    confirm.disabled = true;
    try {
      answer = await submit(form.read());
      dialog.close();
    } catch (error) {
      if (!(error instanceof Problem)) throw error;
      show(error);
    } finally {
      confirm.disabled = false;
    }
  }

  document.body.append(dialog);
  dialog.showModal();
  if (problem) show(problem);
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(answer);
    });
  });
}
