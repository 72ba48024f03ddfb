// A form that reads as a request, and puts each of the service's errors beside the field that it concerns.

import { html } from "../dom.js";
import { Problem } from "../service/problem.js";
import { Group } from "./groups.js";
import { Mistyped } from "./typing.js";

// These come without a location, but only one field can cure them.
const FIELDS_BY_CODE = {
  series_not_found: "series.id",
  too_little_history: "series.id",
  no_variation: "series.id",
  fit_failed: "model",
  surface_not_found: "surface.id",
  portfolio_not_found: "id",
  stale_series: "data_through",
  no_solution: "solve",
  as_of_needed: "as_of",
  spot_needed: "spot",
  unfunded_guarantee: "guarantee.level",
};

export class Form {
  constructor(parts, actions, submit) {
    this.root = new Group({}, parts);
    this.element = html("form", { novalidate: true }, this.root.element, html("div.actions", actions));
    this.element.addEventListener("input", () => this.root.refresh());
    this.element.addEventListener("submit", (event) => {
      event.preventDefault();
      submit();
    });
    this.root.refresh();
  }

  refresh() {
    this.root.refresh();
  }

  /** What a link holds: the text of every input that applies. */
  save() {
    return Object.fromEntries(Array.from(this.root.inputs([]), ([key, part]) => [key, part.value]));
  }

  /** From a map of what `save` gave. Throws a `Problem` unless every one of them finds its field. */
  restore(inputs) {
    try {
      // Twice, since a field may apply, or be filled in for the user, only by one that comes after it.
      for (let pass = 0; pass < 2; pass++) {
        this.refresh();
        for (const [key, part] of this.root.inputs([])) if (inputs.has(key)) part.restore(inputs.get(key));
      }
    } catch (error) {
      throw error instanceof Mistyped ? new Problem({ detail: error.message }) : error;
    }
    this.refresh();
    const taken = this.save();
    if (!inputs.size || [...inputs.keys()].some((key) => !Object.hasOwn(taken, key))) {
      throw new Problem({ detail: "Its inputs are not this view's. It is damaged, or comes from another release." });
    }
  }

  /** Opens the folded groups in which an input is no longer as `before`, a map of what `save` gave. */
  showChanges(before) {
    for (const [key, part] of this.root.inputs([])) {
      if (before.get(key) !== part.value) unfold(part.element, "details.group");
    }
  }

  entries() {
    return [...this.root.entries([])];
  }

  /** The request. Throws a `Problem` that locates every field which cannot be read. */
  read() {
    const request = {};
    const errors = [];
    for (const { path, part } of this.entries()) {
      try {
        put(request, path, part.read());
      } catch (error) {
        if (!(error instanceof Mistyped)) throw error;
        errors.push({ loc: path, msg: error.message, part });
      }
    }
    if (errors.length) throw new Problem({ detail: errors[0].msg, errors });
    return request;
  }

  clearErrors() {
    this.root.clearErrors();
  }

  /** Returns the parts that were marked, and the messages that belong to none. */
  showErrors(problem) {
    const marked = new Set();
    const unplaced = [];
    for (const fault of problem.errors.length ? problem.errors : [{ loc: [], msg: problem.message }]) {
      const part = fault.part ?? culprit(this.entries(), fault, problem.code);
      // No form has this field, so the setting is the operator's.
      if (fault.loc[0] === "fail_on") {
        unplaced.push(`The service's \`CPPI_FAIL_ON\` refuses this warning, ${fault.msg}`);
      } else if (!part) unplaced.push(fault.msg);
      else if (!marked.has(part)) {
        marked.add(part);
        part.showError(fault.msg);
        unfold(part.element);
      }
    }
    return { marked: [...marked], unplaced };
  }
}

export function submitButton(label) {
  return html("button.button.primary", { type: "submit" }, label);
}

export function focusOn(part) {
  unfold(part.element);
  (part.input ?? part.element.querySelector("input, select, button"))?.focus();
}

export function put(request, path, value) {
  if (value === undefined) return;
  const parent = path.slice(0, -1).reduce((object, step) => object[step] ??= {}, request);
  parent[path.at(-1)] = value;
}

/** The field that the message names, within the location; failing that, the nearest part around the location. */
function culprit(entries, { loc, msg }, code) {
  const inside = entries.filter(({ path, part }) => part.input && startsWith(path, loc));
  const named = [...msg.matchAll(/`(\w+)`/g)].map(([, name]) => name);
  for (const ending of [...named, FIELDS_BY_CODE[code]]) {
    const fitting = inside.filter(({ path }) => `.${path.join(".")}`.endsWith(`.${ending}`));
    if (fitting.length === 1) return fitting[0].part;
  }
  return entries.findLast(({ path }) => startsWith(loc, path))?.part;
}

function startsWith(path, start) {
  return start.every((step, index) => String(step) === String(path[index]));
}

function unfold(element, folds = "details") {
  for (let around = element; around; around = around.parentElement) {
    if (around.matches(folds)) around.open = true;
  }
}
