// The inputs of a form. Each knows its place in the request, reads itself, and shows its own error.

import { fill, html, newId, prose } from "../dom.js";
import { boundsInPercent, Mistyped, readNumber, typedNumber } from "./typing.js";

/**
 * `name` is the dotted path in the request; a part without one only steers the form. A part is shown, and sent,
 * only `when()` holds.
 */
export class Part {
  constructor({ name = "", label = "", when = () => true }) {
    Object.assign(this, { name, label, when });
    this.error = html("p.error", { id: newId(), hidden: true });
  }

  /** Every named part that applies now, parents first, with its path in the request. */
  *entries(parent) {
    if (this.name && this.when()) yield { path: this.pathIn(parent), part: this };
  }

  /** Every part that applies now and holds an input, with its key in a link. */
  *inputs() {}

  pathIn(parent) {
    return this.name ? [...parent, ...this.name.split(".")] : parent;
  }

  refresh() {
    this.element.hidden = !this.when();
  }

  showError(message) {
    fill(this.error, prose(message)).hidden = !message;
  }

  clearErrors() {
    this.showError("");
  }
}

class Field extends Part {
  constructor(options, input) {
    super(options);
    const { hint, wide, suffix } = options;
    this.input = input;
    this.hint = html("p.hint", { id: newId() }, hint);
    input.id = newId();
    input.setAttribute("aria-describedby", `${this.error.id} ${this.hint.id}`);
    this.element = html(
      wide ? "div.field.wide" : "div.field",
      html("label", { for: input.id }, this.label, suffix && html("span.unseen", ` (${suffix})`)),
      html("div.control", input, suffix && html("span.suffix", { "aria-hidden": "true" }, suffix)),
      this.error,
      this.hint,
    );
  }

  get value() {
    return this.input.value;
  }

  /** Two fields may share a name, as a switch and a number do, but then not a type. */
  *inputs(parent) {
    if (this.when()) yield [`${this.pathIn(parent).join(".")}:${this.name ? this.input.type : this.label}`, this];
  }

  /** Takes a `value` from a link, or throws `Mistyped`. */
  restore(value) {
    if (value !== this.value) this.input[this.input.type === "checkbox" ? "checked" : "value"] = value;
    if (value !== this.value) throw new Mistyped(`It gives “${this.label}” a value that this field cannot take.`);
  }

  showError(message) {
    super.showError(message);
    this.input.setAttribute("aria-invalid", String(Boolean(message)));
  }
}

/** `optional` says what a blank means, and sends `ifBlank`. `check(value)` returns a complaint, if it has one. */
export class TextField extends Field {
  constructor(options) {
    const { type = "text", value, optional, ifBlank, check = () => false } = options;
    super(options, html("input", { type, value, placeholder: optional, autocomplete: "off", spellcheck: "false" }));
    Object.assign(this, { optional, ifBlank, check });
  }

  read() {
    // A date that is half typed reads as blank.
    if (this.input.validity.badInput) throw new Mistyped("Complete the date, or clear it.");
    const text = this.value.trim();
    if (!text && this.optional) return this.ifBlank;
    if (!text) throw new Mistyped("Fill this in.");
    const value = this.parse(text);
    const complaint = this.check(value);
    if (complaint) throw new Mistyped(complaint);
    return value;
  }

  parse(text) {
    return text;
  }
}

/** Left blank, it is what `suggest()` says, so that a name follows the terms until the user gives one. */
export class NameField extends TextField {
  constructor({ suggest, ...options }) {
    super({ name: "name", label: "Name", optional: "Unnamed", wide: true, ...options });
    this.suggest = suggest;
  }

  refresh() {
    super.refresh();
    this.ifBlank = this.input.placeholder = this.suggest();
  }
}

/** `value` and `range`, the span that a curve suggests, are as in the request: fractions for a percentage. */
export class NumberField extends TextField {
  constructor(options) {
    const { unit = "number", value, range } = options;
    super({
      ...options,
      value: value === undefined ? "" : typedNumber(value, unit),
      suffix: unit === "percent" && "%",
    });
    Object.assign(this, { unit, range });
  }

  parse(text) {
    return readNumber(text, this.unit);
  }

  showError(message) {
    super.showError(this.unit === "percent" ? boundsInPercent(message) : message);
  }
}

/** Starts with `text`, as typed. */
export class NumberListField extends NumberField {
  constructor(options) {
    super(options);
    this.input.value = options.text ?? "";
  }

  parse(text) {
    // A comma parts numbers only before a space, since 2,5 may be meant as one.
    return text.split(/,?\s+|\s*;\s*/).filter(Boolean).map((piece) => super.parse(piece));
  }
}

/** `choices` maps values to labels. The value "" is left out of the request. */
export class Choice extends Field {
  constructor(options) {
    super(options, html("select"));
    this.offer(Object.entries(options.choices ?? {}), options.value);
  }

  offer(choices, chosen) {
    fill(this.input, choices.map(([value, label]) => html("option", { value, selected: value === chosen }, label)));
  }

  read() {
    return this.value || undefined;
  }
}

/** Sends `sends[0]` when clear and `sends[1]` when ticked. */
export class Switch extends Field {
  constructor(options) {
    super({ wide: true, ...options }, html("input", { type: "checkbox", checked: options.value }));
    this.element.classList.add("switch");
    this.sends = options.sends ?? [false, true];
  }

  /** While it sends nothing, it leaves its name, and the errors under it, to another field. */
  *entries(parent) {
    if (this.read() !== undefined) yield* super.entries(parent);
  }

  get value() {
    return this.input.checked;
  }

  read() {
    return this.sends[Number(this.value)];
  }
}

/** Sends its `value` while it applies, and shows nothing. */
export class Constant extends Part {
  constructor({ value, ...options }) {
    super(options);
    this.value = value;
    this.element = html("span.unseen");
  }

  read() {
    return this.value;
  }
}

const withUnit = (unit) => (name, label, options) => new NumberField({ name, label, unit, ...options });
export const amountField = withUnit("amount");
export const integerField = withUnit("integer");
export const numberField = withUnit("number");
export const percentField = withUnit("percent");
