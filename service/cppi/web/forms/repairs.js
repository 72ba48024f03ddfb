// Dates to leave out and adjustments. They belong to a series or a basket, and so hold in every view.

import { catalogue } from "../service/catalogue.js";
import { TextField } from "./fields.js";
import { Mistyped, readNumber } from "./typing.js";

/** What is typed, by the series' ids and the field's name. */
const typed = new Map();

function keyOf(ids, name) {
  return JSON.stringify([ids, name]);
}

/** `series` is as in a request, and `repair` as in a warning. */
export function setRepair(series, { exclude = [], adjustments = [] }) {
  const ids = series.id ?? series.basket.map((member) => member.series.id);
  const steps = adjustments.map(({ date, factor, member }) => [date, factor, member ?? []].flat().join(":"));
  typed.set(keyOf(ids, "exclude"), exclude.join(", "));
  typed.set(keyOf(ids, "adjustments"), steps.join(", "));
  catalogue.announce("series");
}

class RepairField extends TextField {
  constructor({ ids, readStep, ...options }) {
    super({ optional: "None", wide: true, ...options });
    Object.assign(this, { ids, readStep });
    this.input.addEventListener("input", () => this.restore(this.value));
    this.input.addEventListener("change", () => catalogue.announce("series"));
  }

  restore(text) {
    super.restore(text);
    typed.set(keyOf(this.ids(), this.name), text);
  }

  refresh() {
    super.refresh();
    super.restore(typed.get(keyOf(this.ids(), this.name)) ?? "");
  }

  parse(text) {
    return text.split(/[,;\s]+/).filter(Boolean).map(this.readStep);
  }
}

function readDate(text) {
  if (!/^\d{4}-\d\d-\d\d$/.test(text)) throw new Mistyped("Write each date as 2020-08-31.");
  return text;
}

function readAdjustment(text) {
  const [date, factor, member, ...more] = text.split(":");
  if (!factor || more.length) throw new Mistyped("Write each as a date and a factor, as in 2020-08-31:0.25.");
  const step = { date: readDate(date), factor: readNumber(factor, "number") };
  return member === undefined ? step : { ...step, member: readNumber(member, "integer") };
}

/** `ids()` gives the chosen series' id, or a list of a basket's. */
export function repairFields(ids) {
  return [
    new RepairField({ name: "exclude", label: "Dates to leave out", ids, readStep: readDate }),
    new RepairField({
      name: "adjustments",
      label: "Adjustments",
      hint: "2020-08-31:0.25 quarters all earlier prices. Add :0 for a basket's first member alone.",
      ids,
      readStep: readAdjustment,
    }),
  ];
}
