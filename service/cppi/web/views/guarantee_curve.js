// The guarantee's value against any one of its numeric terms.

import { fill } from "../dom.js";
import { number } from "../format.js";
import { Choice, integerField, NumberField, NumberListField } from "../forms/fields.js";
import { Form, put, submitButton } from "../forms/form.js";
import { boundsInPercent, typedNumber } from "../forms/typing.js";
import { card } from "../results/cards.js";
import { band, chart, line, points } from "../results/chart.js";
import { columnsOf } from "../results/csv.js";
import { noticeList } from "../results/notices.js";
import { Panel } from "../results/panel.js";

const TITLE = "Value against one parameter";
const FIRST_CHOICES = ["strategy.multiplier", "strategy.max_multiplier"];
const MOST_POINTS = 41;
const MOST_PATHS = 32_768;

export class Curve {
  /** By dotted path: `{ path, label, unit, range, value }`. */
  #parameters = new Map();
  #isRangeTyped = false;
  #priced = [];

  constructor() {
    this.parameter = new Choice({ name: "parameter", label: "Parameter" });
    // Made as percentages for the sign, which is hidden for other units.
    this.ends = ["From", "To"].map((label) => new NumberField({ name: label.toLowerCase(), label, unit: "percent" }));
    const check = (size) => (size < 2 || size > MOST_POINTS) && `Enter from 2 to ${MOST_POINTS}.`;
    const parts = [this.parameter, ...this.ends, integerField("size", "Points", { value: 7, check })];
    const form = new Form(parts, submitButton("Draw"), () => this.panel.start({ focus: true }));
    form.element.classList.add("inline");
    this.panel = new Panel(form, (choice, run) => this.#draw(choice, run));
    this.element = card(
      { title: TITLE, note: "All other terms stay as priced above.", csv: ["curve", () => this.#columns()] },
      form.element,
      this.panel.element,
    );
    this.ends.forEach(({ input }) => input.addEventListener("input", () => this.#isRangeTyped = true));
    this.parameter.input.addEventListener("change", () => {
      this.#isRangeTyped = false;
      this.#restart();
    });
  }

  /** Starts again for a contract that has just been priced, and stops when that contract is replaced. */
  follow(request, answer, { entries, signal }) {
    Object.assign(this, { request, answer });
    this.#parameters = parametersOf(request, entries);
    const kept = this.#parameters.has(this.parameter.value);
    this.#isRangeTyped &&= kept;
    const choices = [...this.#parameters].map(([key, { label }]) => [key, label]);
    this.parameter.offer(choices, kept ? this.parameter.value : FIRST_CHOICES.find((key) => this.#parameters.has(key)));
    signal.addEventListener("abort", () => this.panel.stop());
    this.#restart();
  }

  #restart() {
    const parameter = this.#parameters.get(this.parameter.value);
    this.ends.forEach((field, side) => {
      field.unit = parameter.unit;
      field.element.classList.toggle("unitless", parameter.unit !== "percent");
      if (!this.#isRangeTyped) field.input.value = typedNumber(suggestedRange(parameter)[side], parameter.unit);
    });
    this.#priced = [];
    fill(this.panel.content);
    this.panel.start();
  }

  #columns() {
    const figures = columnsOf(this.#priced, "value", "std_error", "annual_cost", "fee_value", "shortfall_probability");
    return [[this.parameter.value, this.#priced.map(({ x }) => x)], ...figures];
  }

  /** The same paths at every point give a smooth curve. A relative error would cost most where the value is least. */
  #engine() {
    const { engine } = this.request;
    if (!this.answer.paths || engine.paths) return engine;
    return { seed: engine.seed, paths: Math.min(this.answer.paths, MOST_PATHS) };
  }

  async #draw(choice, run) {
    const parameter = this.#parameters.get(choice.parameter);
    const steps = evenSteps(choice, parameter.unit);
    const priced = [];
    const warnings = [];
    for (const [done, x] of steps.entries()) {
      const report = (share) =>
        run.report(`Pricing point ${done + 1} of ${steps.length}…`, (done + share) / steps.length);
      const at = `At ${typedNumber(x, parameter.unit)}${parameter.unit === "percent" ? "%" : ""}: `;
      const request = structuredClone({ ...this.request, engine: this.#engine() });
      put(request, parameter.path, x);
      report(0);
      try {
        const answer = await run.compute("guarantee", request, { onJob: (job) => report(job.progress) });
        const further = answer.warnings.filter(({ code }) =>
          !this.answer.warnings.some((shown) => shown.code === code)
        );
        priced.push({ x, ...answer });
        warnings.push(...further.map(({ code, message }) => ({ code, message: at + message })));
      } catch (error) {
        if (error.status !== 422) throw error;
        const reason = error.errors[0]?.msg ?? error.message;
        warnings.push({
          code: error.code,
          message: `${at}no price. ${parameter.unit === "percent" ? boundsInPercent(reason) : reason}`,
        });
      }
    }
    run.show(priced.length > 0 && curveChart(parameter, priced, this.answer), noticeList(warnings));
    this.#priced = priced;
  }
}

function parametersOf(request, entries) {
  const isTerm = ({ path, part }) => {
    return part instanceof NumberField && !(part instanceof NumberListField) &&
      !["engine", "scenarios", "history"].includes(path[0]);
  };
  return new Map(
    entries.filter(isTerm).map(({ path, part: { label, unit, range } }) => {
      return [path.join("."), {
        path,
        label,
        unit,
        range,
        value: path.reduce((object, step) => object?.[step], request),
      }];
    }),
  );
}

function suggestedRange({ range, value, unit }) {
  if (range) return [Math.min(range[0], value ?? Infinity), Math.max(range[1], value ?? -Infinity)];
  const ends = value ? [0.5 * value, 1.5 * value].sort((one, other) => one - other) : [0, 1];
  return unit === "integer" ? ends.map(Math.ceil) : ends;
}

function evenSteps({ from, to, size }, unit) {
  const steps = Array.from({ length: size }, (_, index) => from + (to - from) * index / (size - 1));
  return [...new Set(steps.map((step) => unit === "integer" ? Math.round(step) : Number(step.toPrecision(12))))];
}

function curveChart({ label, unit, value }, priced, answer) {
  const x = priced.map((point) => point.x);
  const edge = (side) => [x, priced.map((point) => point.confidence_interval[side])];
  return chart(`Value against ${label.toLowerCase()}`, () => ({
    traces: [
      priced.some((point) => point.std_error > 0) && band("95% interval", edge(0), edge(1)),
      line("Value", x, priced.map((point) => point.value), "series-1", {
        width: 2.25,
        mode: "lines+markers",
        text: priced.map((point) => `${number(1e4 * point.annual_cost)} basis points a year`),
      }),
      priced.some((point) => point.fee_value > 0) &&
      line("Value of the fee", x, priced.map((point) => point.fee_value), "series-3", { width: 2.25 }),
      typeof value === "number" &&
      points("As priced", [value], [answer.value], "series-2", { size: 12, symbol: "diamond" }),
    ],
    x: { title: label, percent: unit === "percent" },
    y: { title: "Value", rangemode: "tozero", exponentformat: "power", separatethousands: true, minexponent: 6 },
    hovermode: "closest",
    showlegend: true,
  }));
}
