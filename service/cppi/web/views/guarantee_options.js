// What an option chain says: its smiles beside a model's, the quotes left out, and the price under each model.

import { fill, html, prose } from "../dom.js";
import { amount, count, fixed, number, percent, plusOrMinus, seriesName } from "../format.js";
import { Choice } from "../forms/fields.js";
import { OPTION_MODELS } from "../forms/market.js";
import { card, facts, table } from "../results/cards.js";
import { bars, chart, line, namedAxis, points, toneOf } from "../results/chart.js";
import { columnsOf } from "../results/csv.js";
import { noticeList } from "../results/notices.js";
import { Problem } from "../service/problem.js";

const MOST_SMILES = 5;
const DENSE_SMILE = 60;
const REBALANCE = { 252: "daily", 52: "weekly", 12: "monthly" };
const REASONS = {
  too_short: "Under 7 days to expiry",
  no_bid: "No bid",
  crossed: "No ask, or one under the bid",
  duplicate: "Quoted twice",
  wide: "Ask over twice the bid",
  no_forward: "Too few call-put pairs",
  in_the_money: "In the money",
  arbitrage: "Price over its upper bound",
  outlier: "Out of line with its neighbours",
  far: "Far from the money",
};

export function calibrationCards(calibration) {
  return [smileCard(calibration), droppedCard(calibration), parametersCard(calibration)];
}

function smileCard({ fit, forwards, market, rmse }) {
  const title = "Smiles";
  const forwardOf = new Map(forwards.map(({ expiry, forward }) => [expiry, forward]));
  const expiries = [...new Set(fit.expiry)];
  const size = Math.min(MOST_SMILES, expiries.length);
  const spread = Array.from({ length: size }, (_, step) => {
    return expiries[Math.round(step * (expiries.length - 1) / Math.max(size - 1, 1))];
  });
  const smile = (expiry, index) => {
    const of = (values) => values.filter((_, quote) => fit.expiry[quote] === expiry);
    const x = of(fit.strike).map((strike) => strike / forwardOf.get(expiry));
    const shared = { legendgroup: expiry };
    // Faint, so that a dense chain does not bury the model's line.
    const quoted = { size: 5, opacity: x.length > DENSE_SMILE ? 0.3 : 0.8, showlegend: false };
    return [
      points(`Market ${expiry}`, x, of(fit.market), toneOf(index), { ...quoted, ...shared }),
      line(expiry, x, of(fit.model), toneOf(index), shared),
    ];
  };
  const choices = { "": `${size} of ${expiries.length}`, ...Object.fromEntries(expiries.map((day) => [day, day])) };
  const choice = new Choice({ label: "Expiry", choices });
  const place = html("div");
  const draw = () => {
    fill(
      place,
      chart(title, () => ({
        traces: (choice.value ? [choice.value] : spread).flatMap(smile),
        x: { title: "Strike ÷ forward", percent: true },
        y: { title: "Implied volatility", percent: true },
        hovermode: "closest",
        showlegend: true,
      })),
    );
  };
  choice.input.addEventListener("change", draw);
  choice.element.classList.add("narrow");
  draw();
  const note = `Points are the market, and lines the ${OPTION_MODELS[market.type]} model. ` +
    `It misses by ${fixed(100 * rmse)} points of volatility, as a root mean square.`;
  return card({ title, note, csv: ["smiles", () => Object.entries(fit)] }, choice.element, place);
}

function droppedCard({ used, dropped }) {
  const title = "Quotes left out";
  const all = Object.entries(dropped).map(([reason, quotes]) => ({ reason, quotes }));
  const rows = all.filter(({ quotes }) => quotes).map((
    { reason, quotes },
  ) => [REASONS[reason] ?? reason, fixed(quotes, 0)]);
  const note = `The fit uses ${fixed(used, 0)} of ${
    count(all.reduce((sum, { quotes }) => sum + quotes, used), "quote")
  }.`;
  return card(
    { title, span: "half", note, csv: ["dropped", () => columnsOf(all, "reason", "quotes")] },
    rows.length > 0 && table(title, ["Reason", "Quotes"], rows),
  );
}

function parametersCard({ market, dividend_yield: dividends }) {
  const pairs = Object.entries(market).filter(([, value]) => typeof value === "number");
  const implied = dividends === null ? "" : ` The forwards imply a dividend yield of ${percent(dividends)}.`;
  return card(
    { title: "Calibrated parameters", span: "half", note: `As the API gives them, in fractions.${implied}` },
    facts(pairs.map(([name, value]) => [name, number(value, 4)])),
  );
}

/** The same contract at the same rates, in the market that `history` fits. A refusal spoils no other price. */
export async function priceInHistory(contract, history, { curve }, run) {
  const { market, rebalances_per_year: steps } = contract;
  const fitted = { type: "fitted", ...history, rebalance: REBALANCE[steps], dividend_yield: market.dividend_yield };
  run.report("Pricing in the historical market…");
  const about = { model: "historical", source: `Fitted to ${seriesName(history.series)}` };
  if (!fitted.rebalance) {
    return { ...about, value: null, refusal: "A history is rebalanced 12, 52 or 252 times a year." };
  }
  try {
    const answer = await run.compute("guarantee", { rate: curve, ...contract, market: fitted });
    run.doubts.raise(history.series, answer.warnings);
    // That its volatility is historical is the point of the comparison.
    return { ...answer, ...about, warnings: answer.warnings.filter(({ code }) => code !== "historical_volatility") };
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    return { ...about, value: null, refusal: error.message };
  }
}

/** `prices` are entries of `model_risk`, and what `priceInHistory` gives. */
export function modelsCard(prices, { notional, market }) {
  const title = "Price under each model";
  const names = prices.map(({ model }) => OPTION_MODELS[model] ?? "Historical");
  const values = prices.map(({ value }) => value);
  const row = ({ model, source, rmse, value, std_error, refusal, warnings = [] }, place) => ({
    cells: [
      [names[place], model === market.model && html("span.badge", "chosen"), source && html("p.note", source)],
      [amount(value), std_error > 0 && html("p.note", plusOrMinus(std_error))],
      number(value === null ? null : 1e4 * value / notional),
      fixed(rmse && 100 * rmse),
    ],
    below: refusal ? html("p.error", prose(refusal)) : noticeList(warnings),
  });
  const drawn = chart(title, () => ({
    traces: [bars("Value", values, prices.map(({ source }) => source ? "series-2" : "series-1"), values.map(amount))],
    x: { range: [0, 1.3 * Math.max(...values) || 1], showgrid: true, fixedrange: true, hoverformat: ",.0f" },
    y: { ...namedAxis(names), fixedrange: true },
    showlegend: false,
  }));
  drawn.classList.add("low");
  const note = "Listed options say little about a crash within one period, so models that fit them alike may differ.";
  return card(
    { title, note, csv: ["models", () => columnsOf(prices, "model", "rmse", "value", "std_error")] },
    drawn,
    table(title, ["Model", "Value", "Basis points", "Misfit, in points"], prices.map(row)),
  );
}
