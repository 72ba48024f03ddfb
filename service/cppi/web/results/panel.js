// A form's results, and the work that makes them. Only the latest request's answer is ever shown.

import { button, fill, html, prose } from "../dom.js";
import { percent } from "../format.js";
import { focusOn } from "../forms/form.js";
import { compute } from "../service/jobs.js";
import { Problem } from "../service/problem.js";

/**
 * `work(request, run)` fetches and shows. `data-state` is "working" until it calls `run.show`, "filling" until it
 * ends, and then "ready", "failed" or "cancelled"; "stale" once the form no longer matches.
 */
export class Panel {
  #controller = new AbortController();
  /** The request that is running or shown, as the text of its fields. */
  #asked = null;
  #outcome = "working";
  #progressText = "";

  constructor(form, work) {
    Object.assign(this, { form, work });
    this.message = html("span", { role: "status" });
    this.bar = html("progress", { max: 1, "aria-label": "Progress" });
    this.canceller = button("Cancel", () => this.cancel());
    this.updater = button("Update", () => this.start({ focus: true }));
    this.status = html("div.status", this.message, this.bar, this.canceller, this.updater);
    this.content = html("div.cards");
    this.element = html("div.panel", { tabindex: -1 }, this.status, this.content);
    form.element.addEventListener("input", () => this.#refresh());
  }

  /** Whether the form has changed since its request was made. */
  get isStale() {
    return this.#formState() !== this.#asked;
  }

  /** With `focus`, an error moves the cursor to its field. */
  async start({ focus = false } = {}) {
    this.stop();
    const { signal } = this.#controller = new AbortController();
    this.#asked = this.#formState();
    this.form.clearErrors();
    this.#report("Working…");
    this.#enter("working");
    this.content.querySelector(":scope > .failure")?.remove();
    try {
      await this.work(this.form.read(), this.#run(signal));
      if (!signal.aborted) this.#enter("ready");
    } catch (error) {
      if (signal.aborted) return;
      this.#fail(error, focus);
      if (!(error instanceof Problem)) throw error;
    }
  }

  stop() {
    this.#controller.abort();
  }

  cancel() {
    this.stop();
    if (this.#outcome === "working") fill(this.content);
    this.#enter("cancelled");
  }

  #run(signal) {
    const report = (text, share) => signal.aborted || this.#report(text, share);
    const onJob = ({ status, progress, warnings }) => {
      if (warnings.length) report(warnings[0].message, progress);
      else if (status === "queued") report("Waiting for a worker…");
      else report(`Running as a job: ${percent(Math.floor(100 * progress) / 100)}`, progress);
    };
    return {
      signal,
      report,
      compute: (kind, request, options) => compute(kind, request, { signal, onJob, ...options }),
      show: (...cards) => {
        signal.throwIfAborted();
        fill(this.content, cards);
        this.#enter("filling");
      },
    };
  }

  /** Old figures are taken away, so that none is read as the answer to the new inputs. */
  #fail(error, focus) {
    const { marked, unplaced } = error instanceof Problem
      ? this.form.showErrors(error)
      : { marked: [], unplaced: ["The workbench failed to show this answer. The browser's console has the cause."] };
    const pointer = (part) =>
      html("p", button(part.label || "Inputs", () => focusOn(part), "link"), ": ", prose(part.error.textContent));
    const isPartial = this.#outcome === "filling" && this.content.querySelector(":scope > .card");
    const title = html("strong", isPartial ? "Part of the result is missing" : "No result");
    const alert = html(
      "div.failure.full",
      { role: "alert" },
      title,
      marked.map(pointer),
      unplaced.map((text) => html("p", prose(text))),
      unplaced.length > 0 && html("p", button("Try again", () => this.start({ focus: true }))),
    );
    if (this.#outcome === "filling") this.content.prepend(alert);
    else fill(this.content, alert);
    this.#enter("failed");
    if (focus && marked.length) focusOn(marked[0]);
  }

  #formState() {
    return JSON.stringify(
      this.form.entries().map(({ path, part }) => [path, part.value, part.input?.validity.badInput]),
    );
  }

  #report(text, share) {
    this.#progressText = text;
    if (share === undefined) this.bar.removeAttribute("value");
    else this.bar.value = share;
    this.#refresh();
  }

  #enter(outcome) {
    this.#outcome = outcome;
    this.#refresh();
  }

  #refresh() {
    const isBusy = this.#outcome === "working" || this.#outcome === "filling";
    const focused = this.element.contains(document.activeElement) && document.activeElement;
    const state = this.isStale ? "stale" : this.#outcome;
    const texts = { stale: "The inputs have changed.", cancelled: "Cancelled.", ready: "", failed: "" };
    this.element.dataset.state = state;
    this.content.ariaBusy = String(isBusy);
    this.content.inert = this.#outcome === "working";
    const text = texts[state] ?? this.#progressText;
    // A screen reader repeats a status whenever it is written.
    if (text !== this.message.dataset.text) fill(this.message, prose(text)).dataset.text = text;
    this.bar.hidden = this.canceller.hidden = !isBusy;
    this.updater.hidden = state !== "stale" && state !== "cancelled";
    this.updater.textContent = state === "stale" ? "Update" : "Start again";
    if (focused && focused.closest("[hidden], [inert]")) this.element.focus({ preventScroll: true });
  }
}
