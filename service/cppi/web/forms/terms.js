// Terms that several views share: the rate, the multiplier's rule, a mandate's limits, and a strategy.

import { Choice, integerField, NameField, numberField, percentField, Switch } from "./fields.js";
import { Group, List } from "./groups.js";
import { alphaField } from "./series.js";
import { termSheetGroup } from "./product_terms.js";

const RULES = { quantile: "Loss quantile", "expected-shortfall": "Expected shortfall" };
const STRATEGIES = {
  cppi: "CPPI",
  tipp: "TIPP",
  valis: "VaLIS",
  obpi: "OBPI",
  "stop-loss": "Stop-loss",
  "constant-mix": "Constant mix",
  "buy-and-hold": "Buy and hold",
};

/** Where there is no floor, and so no field for one, this takes the errors that ask for it. */
class FloorKind extends Choice {
  *entries(parent) {
    if (!this.value) yield* super.entries(parent);
  }
}

export function rateField(options) {
  return percentField("rate", "Safe rate", {
    value: 0.02,
    hint: "A year, continuous",
    range: [0.01, 0.05],
    ...options,
  });
}

export function ruleGroup({ withValis = false, keep = 0, ...options } = {}) {
  const choices = withValis ? { ...RULES, valis: STRATEGIES.valis } : RULES;
  const type = new Choice({ name: "type", label: "Loss to withstand", choices, wide: true });
  const when = () => type.value !== "valis";
  return new Group({ name: "rule", label: "Rule for the multiplier", folded: true, ...options }, [
    type,
    integerField("periods", "Periods", { value: 1, hint: "That share the risk", when }),
    percentField("keep_cushion", "Cushion to keep", { value: keep, hint: "After that loss", range: [0, 0.5], when }),
    numberField("horizon", "VaR horizon", { value: 1, hint: "In periods", when: () => !when() }),
  ]);
}

export function limitFields() {
  return [
    percentField("max_exposure", "Most exposure", {
      value: 1,
      optional: "No limit",
      ifBlank: null,
      hint: "Of the value",
    }),
    percentField("min_exposure", "Least exposure", { value: 0, hint: "Of the value", range: [0, 0.2] }),
    percentField("band", "No-trade band", { value: 0, hint: "Of the value", range: [0, 0.1] }),
  ];
}

export function maxMultiplierField(options) {
  return numberField("max_multiplier", "Largest multiplier", { optional: "No limit", range: [2, 10], ...options });
}

/**
 * A strategy's parts, starting from `values`. `noFloor` says what it means to give none, and `size` is the usual
 * initial value. With `hasOwnRule`, a dynamic one may depart from the request's rule and alpha.
 */
export function strategyParts(values, { noFloor, size, hasOwnRule }) {
  const type = new Choice({ name: "type", label: "Type", choices: STRATEGIES, value: values.type });
  const is = (...types) => () => types.includes(type.value);
  const isMultiplied = is("cppi", "tipp");
  const dynamic = new Switch({
    name: "multiplier",
    label: "Dynamic multiplier, from the model",
    value: values.multiplier === "dynamic",
    sends: [undefined, "dynamic"],
    when: isMultiplied,
  });
  const floor = new FloorKind({
    name: "floor",
    label: "Kind of floor",
    choices: { "": noFloor, floor: "Grows with cash", protect: "Due at the end" },
    value: values.floor ? "floor" : "",
  });
  const share = (name, label) => {
    const when = () => floor.value === name;
    return percentField(name, label, {
      value: values.floor ?? 0.8,
      hint: "Of the initial value",
      range: [0.5, 0.95],
      when,
    });
  };
  const charge = (name, label, hint) => percentField(name, label, { value: values[name] ?? 0, hint, range: [0, 0.01] });
  const multiplier = numberField("multiplier", "Multiplier", {
    value: Number(values.multiplier) || 4,
    when: () => isMultiplied() && !dynamic.value,
  });
  const weight = percentField("weight", "Risky weight", {
    value: values.weight ?? 0.6,
    when: is("constant-mix", "buy-and-hold"),
  });
  const largest = maxMultiplierField({ value: values.max_multiplier });
  const isDynamic = () => isMultiplied() && dynamic.value;
  const departs = new Switch({
    label: "With a rule of its own",
    value: values.keep_cushion !== undefined,
    when: () => Boolean(hasOwnRule) && isDynamic(),
  });
  const isOwn = () => departs.when() && departs.value;
  const rule = ruleGroup({ keep: values.keep_cushion, label: "", folded: false });
  const alpha = alphaField(undefined, { optional: "As for all" });
  const parts = [
    type,
    multiplier,
    weight,
    numberField("horizon", "VaR horizon", { value: 1, hint: "In periods", when: is("valis") }),
    percentField("volatility", "Volatility of the put", { optional: "Automatic", range: [0.1, 0.3], when: is("obpi") }),
    dynamic,
    departs,
    new Group({ when: isOwn }, [rule, alpha]),
    floor,
    share("floor", "Floor today"),
    share("protect", "Floor at the end"),
    percentField("ratchet", "Ratchet", {
      value: 0.8,
      hint: "Of the highest value",
      range: [0.5, 0.95],
      when: is("tipp"),
    }),
    new Group({ label: "Limits and costs", folded: true }, [
      ...limitFields(),
      largest,
      charge("cost", "Trading cost", "Of each amount traded"),
      charge("fee", "Fee", "A year"),
      charge("borrow_spread", "Borrowing spread", "A year"),
      integerField("lag", "Trading lag", { value: 0, hint: "In periods", range: [0, 4] }),
    ]),
    termSheetGroup(size),
  ];
  const describe = () => {
    const inPercent = (field) => field.value.replace(/%?$/, "%");
    const stake = (multiplier.when() && multiplier.value) || (weight.when() && inPercent(weight));
    const words = [isDynamic() && "Dynamic", STRATEGIES[type.value], stake].filter(Boolean).join(" ");
    const [kind, , kept] = rule.parts;
    const own = [
      kind.value !== "quantile" && RULES[kind.value].toLowerCase(),
      alpha.value && `at ${inPercent(alpha)}`,
      parseFloat(kept.value) > 0 && `keeping ${inPercent(kept)}`,
    ];
    return [words, ...(isOwn() ? own : []), largest.value && `at most ${largest.value}`].filter(Boolean).join(", ");
  };
  return { parts, type, isDynamic, describe };
}

/** A backtest's `strategies`. One that is added starts as `blank`. */
export function strategyList({ label, noun, items, blank }) {
  return new List({
    name: "strategies",
    label,
    noun,
    items,
    partsOf: (values) => {
      const options = { noFloor: "None", size: 100, hasOwnRule: true };
      const { parts, describe } = strategyParts(values.type ? values : blank, options);
      return [new NameField({ suggest: describe }), ...parts];
    },
  });
}

export function fittingGroup(refitEvery) {
  return new Group({ label: "Fitting", folded: true }, [
    integerField("refit_every", "Refit every", { value: refitEvery, hint: "Periods" }),
    integerField("min_history", "First fit after", { value: 260, hint: "Periods" }),
    integerField("window", "Window", { optional: "All history", hint: "Periods in a fit" }),
  ]);
}
