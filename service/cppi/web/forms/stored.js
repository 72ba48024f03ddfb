// Choosing among the series or the surfaces that the service holds.

import { button, fill, html } from "../dom.js";
import { noticeList } from "../results/notices.js";
import { Choice, Part } from "./fields.js";
import { Mistyped } from "./typing.js";
import { readAgain, upload } from "./upload.js";

/** Offers what is on a `shelf` of the catalogue. */
export class StoredChoice extends Choice {
  #offered = null;

  constructor(options) {
    super(options);
    this.shelf = options.shelf;
    this.stock(options.value);
  }

  stock(chosen = this.value) {
    if (this.#offered === this.shelf.items && chosen === this.value) return;
    this.#offered = this.shelf.items;
    // A choice that has since been deleted stays, so that it is refused by name and not swapped for another.
    const ids = new Set([...this.#offered.map(({ id }) => id), chosen]);
    this.offer([...ids].map((id) => [id, id]), chosen);
  }

  refresh() {
    super.refresh();
    this.stock();
  }

  restore(id) {
    if (!this.shelf.find(id) && id !== this.value) {
      throw new Mistyped(`It names the ${this.shelf.noun} “${id}”, which this service does not hold.`);
    }
    this.stock(id);
  }
}

/** The choice that all views share, with what `described(item)` says of it and, given an `invitation`, a `DropZone`. */
export class Picker extends StoredChoice {
  constructor({ described, invitation, ...options }) {
    super({ name: "id", wide: true, value: options.shelf.chosen, ...options });
    this.described = described;
    this.warnings = html("div");
    this.again = button("Read the file with other options", () => readAgain(this.shelf, this.value), "link");
    this.element.append(
      this.warnings,
      html("p.hint", this.again),
      invitation ? new DropZone(this.shelf, invitation).element : "",
    );
    this.input.addEventListener("input", () => this.shelf.choose(this.value));
  }

  refresh() {
    const { chosen, uploads } = this.shelf;
    super.refresh();
    this.stock(chosen);
    const item = this.shelf.find(chosen);
    fill(this.hint, item && this.described(item));
    this.again.hidden = !uploads.has(chosen);
    // A jump has a card of its own among the results, which also knows of its repair.
    fill(this.warnings, noticeList(uploads.get(chosen)?.warnings.filter(({ repair }) => !repair) ?? []));
  }

  restore(id) {
    super.restore(id);
    if (id !== this.shelf.chosen) this.shelf.choose(id);
  }
}

export class DropZone extends Part {
  constructor(shelf, invitation, action = "choose a file") {
    super({});
    const chooser = html("input", { type: "file", hidden: true, "aria-label": `File of a ${shelf.noun}` });
    chooser.addEventListener("change", (event) => {
      event.stopPropagation();
      const [file] = chooser.files;
      chooser.value = "";
      if (file) upload(file, shelf);
    });
    chooser.addEventListener("input", (event) => event.stopPropagation());
    this.element = html("div.drop", invitation, button(action, () => chooser.click(), "link"), chooser);
  }
}
