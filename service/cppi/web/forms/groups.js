// Parts that hold other parts.

import { button, fill, html } from "../dom.js";
import { Part } from "./fields.js";
import { Mistyped } from "./typing.js";

const MOST_LINKED_ITEMS = 200;

/** With a `name` it is an object in the request, which starts as `fixed`. A `folded` one opens on demand. */
export class Group extends Part {
  constructor(options, parts) {
    super(options);
    this.parts = parts;
    this.fixed = options.fixed ?? {};
    this.body = html("div.fields", parts.map((part) => part.element));
    const [frame, title] = options.folded ? ["details", "summary"] : this.label ? ["fieldset", "legend"] : ["div"];
    this.title = title && html(title, this.label);
    this.element = html(`${frame}.group`, this.title, this.error, this.body);
  }

  *entries(parent) {
    yield* super.entries(parent);
    if (!this.when()) return;
    for (const part of this.parts) yield* part.entries(this.pathIn(parent));
  }

  *inputs(parent) {
    if (!this.when()) return;
    for (const part of this.parts) yield* part.inputs(this.pathIn(parent));
  }

  read() {
    return structuredClone(this.fixed);
  }

  refresh() {
    super.refresh();
    this.parts.forEach((part) => part.refresh());
  }

  clearErrors() {
    super.clearErrors();
    this.parts.forEach((part) => part.clearErrors());
  }
}

function firstOf([first]) {
  return first.input.selectedOptions?.[0].label ?? first.read();
}

/** A list in the request. `partsOf(values)` makes an item's parts, and `titleOf(parts)` names it. */
export class List extends Group {
  constructor({ noun, partsOf, titleOf = firstOf, items, ...options }) {
    super({ ...options, fixed: [] }, []);
    Object.assign(this, { noun, partsOf, titleOf });
    this.adder = button(`Add a ${noun}`, () => this.addBlank());
    this.element.classList.add("list");
    this.element.append(this.adder);
    items.forEach((values) => this.add(values));
  }

  *inputs(parent) {
    if (this.when()) yield [`${this.pathIn(parent).join(".")}:items`, this];
    yield* super.inputs(parent);
  }

  get value() {
    return this.parts.length;
  }

  restore(size) {
    if (!Number.isInteger(size) || size < 0 || size > MOST_LINKED_ITEMS) {
      throw new Mistyped(`It has a list that is not of 0 to ${MOST_LINKED_ITEMS} items.`);
    }
    this.parts.splice(size).forEach((item) => item.element.remove());
    while (this.parts.length < size) this.add({});
    this.refresh();
  }

  add(values) {
    const item = new Group({ folded: true }, this.partsOf(values));
    item.element.append(button(`Remove this ${this.noun}`, () => this.remove(item), "quiet"));
    this.parts.push(item);
    this.body.append(item.element);
    return item;
  }

  addBlank() {
    const { element } = this.add({});
    element.open = true;
    this.announce();
    element.querySelector("input, select").focus();
  }

  remove(item) {
    this.parts = this.parts.filter((other) => other !== item);
    item.element.remove();
    this.announce();
    this.adder.focus();
  }

  announce() {
    for (const type of ["input", "change"]) this.element.dispatchEvent(new Event(type, { bubbles: true }));
  }

  refresh() {
    super.refresh();
    this.parts.forEach((item, index) => {
      item.name = String(index);
      item.label = this.titleOf(item.parts);
      if (item.title.textContent !== item.label) fill(item.title, item.label);
    });
  }
}
