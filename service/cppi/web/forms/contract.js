// The terms of a guarantee, and how it is priced.

import {
  amountField,
  Choice,
  integerField,
  NameField,
  numberField,
  NumberListField,
  percentField,
  Switch,
} from "./fields.js";
import { Group, List } from "./groups.js";
import { marketChoice, marketGroup } from "./market.js";
import { alphaField, modelChoice, seriesGroup } from "./series.js";
import { rateField, ruleGroup, strategyParts } from "./terms.js";

export const METHODS = { "closed-form": "Closed form", grid: "Grid", "monte-carlo": "Monte Carlo" };

const NOTIONAL = 10_000_000;

export function contractParts() {
  const market = marketChoice();
  const isImplied = () => market.value === "implied";
  const isParametric = () => market.value !== "fitted";
  const { parts, type, isDynamic } = strategyParts({ type: "cppi", multiplier: 6 }, {
    noFloor: "As guaranteed",
    size: NOTIONAL,
  });
  const greeks = new Switch({ name: "greeks", label: "Greeks", value: true });
  const greekTolerance = percentField("greek_tolerance", "Greeks' target error", {
    optional: "None",
    when: () => greeks.value,
  });
  return [
    new Group({ label: "Contract" }, [
      amountField("notional", "Notional", { value: NOTIONAL }),
      numberField("years", "Years to maturity", { value: 3 }),
      guaranteeGroup(),
      runningDeal(),
    ]),
    new Group({ label: "Strategy" }, [
      new Group({ name: "strategy" }, parts),
      alphaField(0.001, { when: () => isDynamic() || type.value === "valis" }),
      ruleGroup({ when: isDynamic }),
    ]),
    feeGroup(),
    new Group({ label: "Market" }, [marketGroup(market), rebalancing(isParametric), rateGroup(isImplied)]),
    comparisons(isImplied),
    scenarioList(),
    new Group({ label: "Calculation" }, [greeks, engineGroup(greekTolerance)]),
  ];
}

function guaranteeGroup() {
  const choices = { maturity: "At maturity", "high-water": "High-water mark", periodic: "Periodic return" };
  const type = new Choice({ name: "type", label: "Guarantee", choices });
  const when = () => type.value === "periodic";
  const level = (kind, value, hint) => {
    return percentField("level", "Guaranteed level", { value, hint, range: [0.8, 1], when: () => type.value === kind });
  };
  return new Group({ name: "guarantee" }, [
    type,
    level("maturity", 1, "Of the notional"),
    level("high-water", 0.9, "Of the highest value"),
    level("periodic", 0.98, "Of each period's start"),
    integerField("periods", "Guarantee periods", { value: 3, when }),
    new Switch({ name: "relative", label: "The level also earns the return on cash", value: true, when }),
  ]);
}

function runningDeal() {
  const isRunning = new Switch({ label: "The deal is already running" });
  const optional = "Automatic";
  return new Group({}, [
    isRunning,
    new Group({ name: "state", when: () => isRunning.value }, [
      amountField("value", "Value today", { value: 10_500_000 }),
      amountField("floor", "Floor amount today", { optional }),
      amountField("exposure", "Exposure now", { optional }),
      amountField("peak", "Highest value", { optional }),
      amountField("guarantee", "Guaranteed by now", { optional }),
      numberField("next_rebalance", "Next trade in", { optional: "Today", hint: "Years", range: [0, 0.02] }),
    ]),
  ]);
}

/** What an implied market's price is set beside. `history` is no field of the request: the view takes it out. */
function comparisons(when) {
  const withHistory = new Switch({ label: "Compare with the historical price", value: true });
  return new Group({ label: "Comparisons", when }, [
    new Switch({ name: "model_risk", label: "Price under all four models", value: true }),
    withHistory,
    new Group({ name: "history", when: () => withHistory.value }, [seriesGroup(), modelChoice("Historical model")]),
  ]);
}

function feeGroup() {
  const choices = { "": "Nothing", guarantee_fee: "The fair guarantee fee", multiplier: "The highest multiplier" };
  return new Group({ label: "Fee" }, [
    new NumberListField({
      name: "exits",
      label: "Holders who leave",
      unit: "percent",
      optional: "None",
      hint: "A year; or year by year, as in 8, 6, 4",
      wide: true,
    }),
    new Choice({
      name: "solve",
      label: "Solve for",
      choices,
      hint: "At which the fee pays for the guarantee",
      wide: true,
    }),
  ]);
}

/** A fitted market moves in the periods of its own fit. */
function rebalancing(isParametric) {
  const name = "rebalances_per_year";
  const continuous = new Switch({ name, label: "Rebalance continuously", sends: [undefined, "continuous"] });
  return new Group({ when: isParametric }, [
    continuous,
    numberField(name, "Rebalances a year", { value: 52, range: [4, 52], when: () => !continuous.value }),
  ]);
}

function rateGroup(isImplied) {
  const isQuoted = new Switch({ label: "Take interest rates from the chain", value: true, when: isImplied });
  const kind = new Choice({
    label: "Interest rates",
    choices: { flat: "Flat", curve: "Zero curve", vasicek: "Vasicek" },
  });
  const model = (type, parts) => new Group({ name: "rate", fixed: { type }, when: () => kind.value === type }, parts);
  const list = (name, label, unit, text) => new NumberListField({ name, label, unit, text, wide: true });
  const given = new Group({ when: () => !(isImplied() && isQuoted.value) }, [
    kind,
    rateField({ when: () => kind.value === "flat" }),
    model("curve", [
      list("years", "Maturities in years", "number", "1, 3, 5"),
      list("zero_rates", "Zero rates", "percent", "2, 2.4, 2.6"),
    ]),
    model("vasicek", [
      percentField("r0", "Short rate today", { value: 0.02 }),
      percentField("long_run", "Long-run rate", { value: 0.03 }),
      numberField("mean_reversion", "Mean reversion", { value: 0.3, hint: "A year" }),
      percentField("volatility", "Rate volatility", { value: 0.01 }),
      percentField("correlation", "Correlation", { value: 0, hint: "With the risky asset", range: [-0.6, 0.6] }),
    ]),
  ]);
  return new Group({}, [isQuoted, given]);
}

function scenarioList() {
  return new List({
    name: "scenarios",
    label: "Scenarios",
    noun: "scenario",
    items: [{ name: "Sell-off", shock: -0.1 }, { name: "Crash", shock: -0.2 }, { name: "Higher rates", rate: 0.01 }],
    partsOf: ({ name, shock = 0, rate = 0 }) => [
      new NameField({ value: name, suggest: () => "Scenario" }),
      percentField("shock", "Move of the asset", { value: shock, hint: "A fall is negative" }),
      percentField("rate", "Added to rates", { value: rate }),
      percentField("volatility", "Added to volatility", { value: 0 }),
    ],
  });
}

export function engineGroup(...more) {
  const paths = integerField("paths", "Paths", { optional: "As needed" });
  return new Group({ name: "engine", label: "Engine", folded: true }, [
    new Choice({ name: "method", label: "Method", choices: { auto: "Automatic", ...METHODS } }),
    integerField("seed", "Seed", { value: 0 }),
    paths,
    percentField("tolerance", "Target error", { value: 0.02, hint: "Of the answer", when: () => !paths.value.trim() }),
    ...more,
  ]);
}
