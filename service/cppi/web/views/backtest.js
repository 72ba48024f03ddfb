// Backtest: the forecasts that would have been made, the losses that followed, and how strategies fared.

import { html } from "../dom.js";
import { amount, count, fixed, fixedPercent, periodName, seriesName } from "../format.js";
import { amountField } from "../forms/fields.js";
import { Group } from "../forms/groups.js";
import { alphaField, modelledSeries } from "../forms/series.js";
import { fittingGroup, rateField, ruleGroup, strategyList } from "../forms/terms.js";
import { badge, basis, card, table } from "../results/cards.js";
import { chart, line, timeline, toneOf } from "../results/chart.js";
import { breachesOf, lightCard, lossCard, testsCard } from "../results/coverage.js";
import { columnsOf } from "../results/csv.js";
import { Notices } from "../results/notices.js";

export const title = "Backtest";
export const lead = "Each forecast uses only the data before it. Did losses keep within it, and did the floors hold?";
export const action = "Run the backtest";
export const route = "backtest";
export const isLong = true;

const OPENING_STRATEGIES = [
  { type: "cppi", multiplier: "dynamic", max_multiplier: 6, floor: 0.8, cost: 0.001 },
  { type: "tipp", multiplier: 4, floor: 0.8, cost: 0.001 },
  { type: "buy-and-hold", weight: 1, cost: 0.001 },
];

export function parts() {
  return [
    new Group({ label: "Risky asset" }, modelledSeries()),
    new Group({ label: "Forecasts" }, [
      // At 1%, the example would be too short to test the model.
      alphaField(0.02),
      rateField({ value: 0.01 }),
      fittingGroup(13),
      ruleGroup(),
    ]),
    strategyList({ label: "Strategies", noun: "strategy", items: OPENING_STRATEGIES, blank: { floor: 0.8 } }),
    amountField("initial_value", "Initial value", { value: 100 }),
  ];
}

export function present(answer, request, run) {
  const { forecasts, coverage, strategies, rebalance } = answer;
  const notices = new Notices(answer.warnings);
  const history = timeline(forecasts.dates, answer.periods, answer.first_period + 1);
  const span = forecasts.dates && `${forecasts.dates[0]} to ${forecasts.dates.at(-1)}`;
  const aboutStrategies = notices.takeWhere(({ code, message }) =>
    code === "undefined_figure" || message.startsWith("Strategy ")
  );
  const [aboutData, aboutLight] = [notices.aboutData(), notices.take("low_power")];
  const [aboutTests, aboutMultiplier] = [notices.take("undefined_test"), notices.take("no_bound", "no_exposure")];
  const csv = [`backtest-${request.series.id ?? "basket"}`, () => columns(answer)];
  run.show(
    basis([
      seriesName(request.series),
      span,
      count(answer.periods, periodName(rebalance)),
      `${answer.model} model`,
      count(answer.refits, "fit"),
    ], aboutData),
    lightCard(coverage, aboutLight),
    testsCard(coverage, aboutTests),
    lossCard(answer, history, csv, notices.rest()),
    multiplierCard(forecasts, history, aboutMultiplier),
    strategies.length > 0 && strategiesCard(answer, aboutStrategies),
  );
}

function multiplierCard(forecasts, { times, x }, warnings) {
  const title = "Multiplier over time";
  const drawn = chart(title, () => ({
    traces: [line("Multiplier", times, forecasts.multiplier, "series-1", { width: 1.5 })],
    x,
    y: { rangemode: "tozero" },
    showlegend: false,
  }));
  drawn.classList.add("low");
  return card({ title, note: "What the rule allowed, before any strategy's limits." }, drawn, warnings);
}

function strategiesCard({ strategies, first_period }, warnings) {
  const title = "Strategies over their floors";
  const { dates, value } = strategies[0].path;
  const { times, x } = timeline(dates, value.length, first_period);
  const lines = ({ name, path }, index) => {
    const [tone, legendgroup] = [toneOf(index), String(index)];
    return [
      line(name, times, path.value, tone, { legendgroup }),
      path.floor.some(Boolean) &&
      line(`Floor of ${name}`, times, path.floor, tone, { width: 1, dash: "dash", legendgroup, showlegend: false }),
    ];
  };
  const headings = [
    "Strategy",
    "Floor",
    "Final value",
    "Return a year",
    "Volatility",
    "Worst drawdown",
    "Upside capture",
    "Turnover",
    "Costs",
  ];
  const hasFlows = strategies.some(({ paid_in }) => paid_in !== null);
  if (hasFlows) headings.push("Paid in", "Paid out", "Holder's return");
  const rows = strategies.map((strategy) => [...performance(strategy), ...(hasFlows ? flows(strategy) : [])]);
  const figures = Object.keys(strategies[0]).filter((name) => name !== "path" && name !== "launches");
  return card(
    {
      title,
      note: "Values are solid lines, and floors are dashed.",
      csv: ["strategies", () => columnsOf(strategies, ...figures)],
    },
    chart(title, () => ({ traces: strategies.flatMap(lines), x, y: { tickformat: ",~f" }, showlegend: true })),
    table("Strategies", headings, rows),
    warnings,
  );
}

function performance(strategy) {
  const shares = ["annual_return", "volatility", "max_drawdown", "upside_capture"].map((name) =>
    fixedPercent(strategy[name], 1)
  );
  return [
    strategy.name,
    fate(strategy),
    amount(strategy.final_value),
    ...shares,
    `${fixed(strategy.turnover, 1)}×`,
    amount(strategy.costs),
  ];
}

function flows({ paid_in, paid_out, money_weighted_return }) {
  return [amount(paid_in), amount(paid_out), fixedPercent(money_weighted_return, 1)];
}

function fate({ ruined, breached, first_breach, max_shortfall, cash_locked, path }) {
  if (ruined) return badge("ruined", "red");
  if (!path.floor.some(Boolean)) return "none";
  return [
    breached ? badge("broken", "red") : badge("held", "green"),
    cash_locked && badge("cash-locked", "yellow"),
    breached && html("p.note", `by up to ${amount(max_shortfall)}`, first_breach && `, first on ${first_breach}`),
  ];
}

/** A row for each date, from the opening one, which has no loss yet. The last has no exposure. */
function columns({ forecasts, strategies, first_period, periods }) {
  const { dates, ...figures } = forecasts;
  const fromSecondRow = (values) => [null, ...values];
  const rows = [
    ["period", timeline(null, periods + 1, first_period).times],
    dates && ["date", strategies[0]?.path.dates ?? fromSecondRow(dates)],
    ...Object.entries(figures).map(([name, values]) => [name, fromSecondRow(values)]),
    ["breach", fromSecondRow(breachesOf(forecasts).map(Number))],
    ...strategies.flatMap(({ name, path }) =>
      ["value", "floor", "exposure"].map((part) => [`${name} ${part}`, path[part]])
    ),
  ];
  return rows.filter(Boolean);
}
