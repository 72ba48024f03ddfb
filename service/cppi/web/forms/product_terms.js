// The terms of a product as it is sold, which a strategy and a portfolio both take.

import { amountField, Choice, numberField, percentField, Switch } from "./fields.js";
import { Group, List } from "./groups.js";

const FLOWS = { coupon: "Coupon", contribution: "Contribution", withdrawal: "Withdrawal" };

// The service's own message suggests 0.8 and 1.2, which here would be percentages.
const checkLow = (low) => low > 1 && "Enter at most 100, such as 80.";
const checkHigh = (high) => high < 1 && "Enter at least 100, such as 120.";

/** A new cash flow is of the type `flow`, and a hundredth of `size`, the usual value of the portfolio. */
export function termSheetGroup(size, flow = "coupon") {
  return new Group({ label: "Term sheet", folded: true }, [
    percentField("guarantee_fee", "Guarantee fee", { value: 0, hint: "A year, to the guarantor", range: [0, 0.02] }),
    percentField("cash_lock", "Cash lock", { optional: "None", hint: "Cushion, of the value", range: [0, 0.05] }),
    percentField("floor_rate", "Floor's own rate", { optional: "The market's", hint: "A year", range: [0, 0.04] }),
    ...clause("triggers", "Trade only outside triggers", [
      percentField("low", "Lower trigger", { value: 0.8, hint: "Of the target", range: [0.6, 1], check: checkLow }),
      percentField("high", "Upper trigger", { value: 1.2, hint: "Of the target", range: [1, 1.4], check: checkHigh }),
    ]),
    ...clause("volatility_cap", "Cap the volatility", [
      percentField("level", "Volatility cap", { value: 0.15, hint: "A year" }),
      percentField("current", "Volatility today", { value: 0.2, hint: "A year" }),
      numberField("decay", "Decay", { value: 0.94, hint: "In a period", range: [0.8, 0.99] }),
    ]),
    ...clause("lock_in", "Lock in gains", [
      percentField("share", "Share locked in", { value: 0.9, hint: "Of the value", range: [0.7, 0.95] }),
      ...schedule("Lock-ins", "Every date"),
    ]),
    new List({ name: "cash_flows", noun: "cash flow", items: [], partsOf: () => cashFlowParts(flow, size / 100) }),
  ]);
}

function clause(name, label, parts) {
  const applies = new Switch({ label });
  return [applies, new Group({ name, when: () => applies.value }, parts)];
}

function schedule(events, ifNone) {
  const hint = "Years from today";
  return [
    numberField("per_year", `${events} a year`, { value: 1, optional: ifNone, range: [1, 12] }),
    numberField("first", "First", { optional: "Automatic", hint }),
    numberField("last", "Last", { optional: "The end", hint }),
  ];
}

function cashFlowParts(value, amount) {
  const type = new Choice({ name: "type", label: "Cash flow", choices: FLOWS, value });
  return [
    type,
    amountField("amount", "Amount", { value: amount, hint: "Each time" }),
    ...schedule("Payments", "Once"),
    percentField("guaranteed", "Share guaranteed", { value: 0, when: () => type.value === "contribution" }),
  ];
}
