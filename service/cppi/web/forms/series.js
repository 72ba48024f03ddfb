// The choice of data and of a model, which most views ask for.

import { count, number, percent } from "../format.js";
import { catalogue } from "../service/catalogue.js";
import { Choice, percentField, Switch, TextField } from "./fields.js";
import { Group, List } from "./groups.js";
import { repairFields } from "./repairs.js";
import { Picker, StoredChoice } from "./stored.js";

const WEEKDAYS = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday"];
const DAY_MS = 86_400_000;

function described({ observations, frequency, kind, column, first, last }) {
  const size = count(observations, [frequency, kind.slice(0, -1)].filter(Boolean).join(" "));
  const span = first.date ? `, ${first.date} to ${last.date}` : "";
  const latest = kind === "prices" ? number(last.value, 7) : percent(last.value);
  return `${size}${span}. Last${column ? ` “${column}”` : ""}: ${latest}.`;
}

/** Until the user gives a date, it holds the one that `suggest()` gives. */
class EndField extends TextField {
  #suggested = "";

  constructor(suggest) {
    super({ name: "end", label: "To", type: "date", optional: "All" });
    this.suggest = suggest;
  }

  refresh() {
    super.refresh();
    const suggested = this.suggest();
    if (suggested !== this.#suggested && this.value === this.#suggested) this.input.value = suggested;
    this.#suggested = suggested;
  }
}

/** The examples end on a Monday, which is no week. A user's own data are never cut unasked. */
function endOfExamples(ids) {
  const chosen = ids.map((id) => catalogue.series.find(id));
  if (!chosen.length || !chosen.every((series) => series?.stored_at === null)) return "";
  const last = new Date(chosen[0].last.date);
  return new Date(last - DAY_MS * ((last.getUTCDay() + 2) % 7)).toISOString().slice(0, 10);
}

function basketList(when) {
  const weights = { "example-sp500": 0.6, "example-nasdaq": 0.4 };
  return new List({
    name: "basket",
    label: "Members",
    noun: "member",
    when,
    items: Object.entries(weights).map(([id, weight]) => ({ id, weight })),
    partsOf: ({ id = catalogue.series.chosen, weight = 0 }) => [
      new StoredChoice({ name: "series.id", label: "Member", shelf: catalogue.series, value: id }),
      percentField("weight", "Weight", { value: weight, hint: "All add up to 100%" }),
    ],
    titleOf: ([member, weight]) => `${member.value}, ${weight.value.replace(/%?$/, "%")}`,
  });
}

/** The request's `series`: a stored one, or a basket of them. */
export function seriesGroup(isWeekly = () => true) {
  const isBasket = new Switch({ label: "A basket of several series" });
  const picker = new Picker({
    label: "Series",
    shelf: catalogue.series,
    described,
    invitation: "Drop a CSV or Excel export, or ",
    when: () => !isBasket.value,
  });
  const basket = basketList(() => isBasket.value);
  const ids = () => isBasket.value ? basket.parts.map((member) => member.parts[0].value) : picker.value;
  return new Group({ name: "series" }, [
    picker,
    isBasket,
    basket,
    new Group({ label: "Dates and repairs", folded: true }, [
      new TextField({ name: "start", label: "From", type: "date", optional: "All" }),
      new EndField(() => isWeekly() ? endOfExamples([ids()].flat()) : ""),
      ...repairFields(ids),
    ]),
  ]);
}

export function modelChoice(label = "Model") {
  const { presets, defaultModel } = catalogue;
  const choices = Object.fromEntries(presets.map(({ name }) => [name, name]));
  const model = new Choice({ name: "model", label, choices, value: defaultModel });
  const explain = () => model.input.title = presets.find(({ name }) => name === model.value).description;
  model.input.addEventListener("change", explain);
  explain();
  return model;
}

/** The request's `series`, `model`, `rebalance` and `week_ends`. */
export function modelledSeries() {
  const rebalance = new Choice({
    name: "rebalance",
    label: "Rebalance",
    choices: { "": "Automatic", daily: "Daily", weekly: "Weekly", monthly: "Monthly" },
  });
  const isWeekly = () => ["", "weekly"].includes(rebalance.value);
  const days = Object.fromEntries(WEEKDAYS.map((day) => [day.toLowerCase(), day]));
  const weekEnds = new Choice({ name: "week_ends", label: "Weeks end on", choices: { "": "Sunday", ...days } });
  return [
    seriesGroup(isWeekly),
    modelChoice(),
    rebalance,
    new Group({ label: "Trading week", folded: true, when: isWeekly }, [weekEnds]),
  ];
}

export function alphaField(value, options) {
  const check = (alpha) => alpha > 0.5 && "This is the chance of a breach, not a confidence level: for 99%, enter 1.";
  return percentField("alpha", "Accepted gap risk", { value, hint: "Alpha, in one period", check, ...options });
}
