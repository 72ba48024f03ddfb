// Ways to repeat a result: a link to its inputs, and its call for a shell or for Python.

import { button, html } from "../dom.js";
import { asCurl, asPython } from "../service/snippets.js";

const WAYS = { link: ["Link", "Copy link"], curl: ["curl", "Copy as curl"], python: ["Python", "Copy as Python"] };

export class Share {
  #link = null;

  /** `isStale()` tells whether the inputs have moved on from what is shown here. */
  constructor(isStale) {
    this.isStale = isStale;
    this.texts = Object.fromEntries(Object.keys(WAYS).map((way) => [way, html(`pre.${way}`)]));
    this.outcome = html("span.note", { role: "status" });
    const ways = Object.entries(WAYS);
    this.buttons = html("div.share", this.outcome, ways.map(([way, [, label]]) => button(label, () => this.copy(way))));
    this.element = html(
      "details.request",
      { hidden: true },
      html("summary", "Show the link and the request"),
      ways.map(([way, [title]]) => [html("h2", title), this.texts[way]]),
    );
  }

  /** `link` is a promise of its text. */
  show(call, link = this.#link) {
    this.texts.curl.textContent = asCurl(call);
    this.texts.python.textContent = asPython(call);
    this.#link = link;
    link.then((text) => this.#link === link && (this.texts.link.textContent = text));
    this.element.hidden = false;
  }

  hide() {
    this.outcome.textContent = "";
    this.element.hidden = true;
  }

  async copy(way) {
    await this.#link;
    if (this.element.hidden || this.isStale()) {
      this.outcome.textContent = "Nothing copied: get a result for these inputs first.";
      return;
    }
    try {
      await navigator.clipboard.writeText(this.texts[way].textContent);
      this.outcome.textContent = `${WAYS[way][0]} copied.`;
    } catch {
      // Only a page served over HTTPS, or from this machine, may write to the clipboard.
      this.element.open = true;
      this.texts[way].scrollIntoView({ block: "center" });
      getSelection().selectAllChildren(this.texts[way]);
      this.outcome.textContent = "Selected: press Ctrl+C or ⌘C.";
    }
  }
}
