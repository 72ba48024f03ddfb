// What all views share: inputs beside results, kept in step.

import { html } from "./dom.js";
import { Form, submitButton } from "./forms/form.js";
import { linkTo, readAddress } from "./link.js";
import { Doubts } from "./results/suspect_prices.js";
import { Panel } from "./results/panel.js";
import { Share } from "./results/share.js";
import { post } from "./service/api.js";
import { catalogue } from "./service/catalogue.js";
import { computation, job } from "./service/snippets.js";

// As in styles/page.css.
const narrow = matchMedia("(max-width: 860px)");

/**
 * From a module of views/, which exports `title`, `lead`, `action`, `parts()`, and either `route` with
 * `present(answer, request, run)`, or `work(values, run)`, in which `run.ask(route, request)` makes the main call.
 * A view that `isLong` may need a job, and waits for its button; the others follow every change.
 */
export class View {
  #needsRun = true;
  #isRestoring = false;

  constructor(name, definition) {
    const { title, lead, action, parts, isLong } = definition;
    Object.assign(this, { name, definition });
    this.form = new Form(parts(), submitButton(action), () => this.#submit());
    this.share = new Share(() => this.panel.isStale);
    this.panel = new Panel(this.form, (values, run) => this.#work(values, run));
    this.inputs = html("details.inputs", { open: !narrow.matches }, html("summary", "Inputs"), this.form.element);
    this.heading = html("h1", { tabindex: -1 }, title);
    this.element = html(
      "div.view",
      html("header.intro", html("div", this.heading, html("p", lead)), this.share.buttons),
      this.inputs,
      html("div.results", this.panel.element, this.share.element),
    );
    narrow.addEventListener("change", () => this.inputs.open = !narrow.matches);
    // A date fires "change" at each digit of its year, and is read on leaving it.
    const follow = (event) => {
      const isDone = (event.target.type === "date") === (event.type === "focusout");
      if (!isLong && isDone && this.panel.isStale && !this.#needsRun) this.#start();
    };
    this.form.element.addEventListener("change", follow);
    this.form.element.addEventListener("focusout", follow);
    this.form.element.addEventListener("input", () => this.#leaveLink());
    catalogue.addEventListener("change", ({ detail: subject }) => this.#follow(subject));
  }

  open() {
    this.element.hidden = false;
    if (this.#needsRun) this.#start();
  }

  /** Throws a `Problem`, and changes nothing, if a link's inputs do not fit. */
  restore(inputs) {
    const before = new Map(Object.entries(this.form.save()));
    this.#isRestoring = true;
    try {
      this.form.restore(inputs);
      this.form.showChanges(before);
      this.#needsRun = true;
    } catch (error) {
      this.form.restore(before);
      throw error;
    } finally {
      this.#isRestoring = false;
    }
  }

  #follow(subject) {
    if (this.#isRestoring) return;
    this.form.refresh();
    this.#needsRun ||= this.form.entries().some(({ path }) => path.includes(subject));
    if (this.element.hidden) return;
    this.#leaveLink();
    this.open();
  }

  /** An address that still held a link's inputs would be copied as if it held the new ones. */
  #leaveLink() {
    if (readAddress().packed !== undefined) history.replaceState(null, "", `#${this.name}`);
  }

  #start(options) {
    this.#needsRun = false;
    this.share.hide();
    this.form.refresh();
    this.panel.start(options);
  }

  #submit() {
    if (narrow.matches) this.panel.element.scrollIntoView();
    this.#start({ focus: true });
  }

  async #work(values, given) {
    const { route, isLong, present, work } = this.definition;
    const link = linkTo(this.name, this.form.save());
    const doubts = new Doubts(given.signal);
    const run = {
      ...given,
      entries: this.form.entries(),
      doubts,
      share: (call) => this.share.show(call, link),
      // What is doubted stands under the first piece, which says what the results rest on.
      show: (first, ...cards) => given.show(first, doubts.element, ...cards),
      ask: async (route, request) => {
        run.share(computation(route, request));
        const onTooLong = () => run.share(job(route, request));
        const send = async (body) => {
          const answer = await (isLong ? run.compute(route, body, { onTooLong }) : post(route, body, run.signal));
          doubts.raise(request.series ?? request.market?.series, answer.warnings);
          return answer;
        };
        return await send(request).catch(async (error) => {
          // Under CPPI_FAIL_ON the figures stay refused, but only an answer's warning holds the repair.
          if (error.code === "suspect_jump") await send({ ...request, fail_on: [] }).then(() => run.show(), () => {});
          throw error;
        });
      },
    };
    await (work ? work(values, run) : present(await run.ask(route, values), values, run));
    await doubts.drawn;
  }
}
