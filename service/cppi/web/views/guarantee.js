// Guarantee: what it is worth, and what moves it.

import { html } from "../dom.js";
import { amount, count, number, percent, plusOrMinus, seriesName, signedAmount } from "../format.js";
import { contractParts, METHODS } from "../forms/contract.js";
import { MARKETS, OPTION_MODELS } from "../forms/market.js";
import { basis, card, headline, table } from "../results/cards.js";
import { columnsOf } from "../results/csv.js";
import { noticeList, Notices } from "../results/notices.js";
import { Curve } from "./guarantee_curve.js";
import { calibrationCards, modelsCard, priceInHistory } from "./guarantee_options.js";

export const title = "Guarantee";
export const lead = "What it costs to make good any shortfall of a managed portfolio, and what moves that cost.";
export const action = "Price the guarantee";
export const takesChains = true;
export const isLong = true;
export const parts = contractParts;

const curve = new Curve();

const ABOUT_MARKET = [
  "curve_extended",
  "dividends_received",
  "historical_volatility",
  "not_arbitrage_free",
  "simulated_surface",
];
// Each Greek, a move of one point, and the factor that turns the one into the effect of the other.
const GREEKS = [
  ["delta", "Delta", "Asset up 1%", 0.01],
  ["gamma", "Gamma", "Either way, on top of delta", 0.5 * 0.01 ** 2],
  ["vega", "Vega", "Volatility up 1 point", 0.01],
  ["rho", "Rho", "Rates up 1 point", 0.01],
];

/** An option chain's smiles come first: they are quick, and stand even if the contract has no price. */
export async function work({ history, ...request }, run) {
  const { surface, model } = request.market;
  let calibration = null;
  let chain = [];
  if (surface) {
    calibration = await run.ask("calibrate", { surface, model }).catch(blameTheChain);
    chain = calibrationCards(calibration);
    run.show(basis([surface.id, `as of ${calibration.as_of}`], noticeList(calibration.warnings)), chain);
    run.report("Pricing…");
  }
  const answer = await run.ask("guarantee", request);
  const contract = asPriced(request, answer);
  const comparison = (history || answer.model_risk) && html("div.pending");
  const notices = new Notices(answer.warnings);
  const aboutGreeks = answer.greeks && notices.take("undefined_greek");
  const aboutMarket = [notices.aboutData(), notices.take(...ABOUT_MARKET)];
  const aboutSolution = answer.solved && notices.take("solved_at_bound");
  const sample = answer.paths ? [count(answer.paths, "path"), `seed ${answer.seed}`] : [];
  const span = answer.greeks && answer.scenarios ? "half" : "full";
  const hasFee = answer.solved || request.strategy.guarantee_fee > 0;
  run.show(
    basis([...sourceOf(request.market, calibration), METHODS[answer.method], ...sample], aboutMarket),
    valueCard(answer, notices.rest()),
    headline({
      title: "Annual cost",
      figure: percent(answer.annual_cost),
      caption: `Of the notional: ${number(1e4 * answer.annual_cost)} basis points a year.`,
    }),
    headline({
      title: "Chance of a payment",
      figure: percent(answer.shortfall_probability),
      caption: "Under the pricing measure, which is not a forecast.",
    }),
    answer.solved && solvedCard(answer.solved, aboutSolution),
    hasFee && feeCard(answer),
    chain,
    comparison,
    answer.greeks && greeksCard(answer.greeks, span, aboutGreeks),
    answer.scenarios && scenariosCard(answer.scenarios, request.scenarios, span),
    curve.element,
  );
  curve.follow(contract, answer, run);
  if (!comparison) return;
  const prices = answer.model_risk ?? [{ ...answer, model, rmse: calibration.rmse, warnings: [] }];
  const past = history ? [await priceInHistory(contract, history, calibration, run)] : [];
  comparison.replaceWith(modelsCard([...prices, ...past], request));
}

/** A refusal may name the surface's own `dividend_yield`, which the market's field of that name would not cure. */
function blameTheChain(error) {
  if (error.status === 404 || error.status === 422) {
    error.errors = [{ loc: ["market", "surface", "id"], msg: error.message }];
  }
  throw error;
}

/** A request for the value alone, at the point that was solved for. */
function asPriced(request, { solved }) {
  const { solve: _, engine: { greek_tolerance: _unused, ...engine }, ...contract } = request;
  const strategy = { ...request.strategy, ...(solved && { [solved.name]: solved.value }) };
  return { ...contract, strategy, engine, greeks: false, scenarios: [], model_risk: false };
}

function sourceOf({ type, series, surface, model }, calibration) {
  if (surface) return [surface.id, `as of ${calibration.as_of}`, `${OPTION_MODELS[model]} model`];
  return series ? [seriesName(series), `${model} model`] : [MARKETS[type]];
}

function solvedCard({ name, value, std_error }, warnings) {
  const isFee = name === "guarantee_fee";
  const written = isFee ? percent : number;
  return headline({
    title: isFee ? "Fair guarantee fee" : "Highest multiplier",
    span: "half",
    figure: [written(value, 4), isFee && html("small", " a year")],
    caption: `${std_error > 0 ? `± ${written(std_error, 2)}. ` : ""}All other figures are those at this point.`,
  }, warnings);
}

function feeCard({ fee_value: fees, fee_std_error: error, value, solved }) {
  const balance = `${amount(Math.abs(fees - value))} ${fees < value ? "less" : "more"} than the guarantee costs.`;
  // A simulation that knows the fee exactly still reports its rounding.
  const margin = error > 1e-9 * fees ? `${plusOrMinus(error)}. ` : "";
  return headline({
    title: "Value of the fee",
    span: solved ? "half" : "full",
    figure: amount(fees),
    caption: `${margin}Today, to the guarantor${solved ? "." : `: ${balance}`}`,
  });
}

function valueCard({ value, std_error, confidence_interval: [lower, upper], method, warnings }, shown) {
  const isBound = warnings.some(({ code }) => code === "upper_bound");
  const error = method === "grid" ? "discretisation error" : "standard error";
  const range = `95% interval: ${amount(lower)} to ${amount(upper)}`;
  let caption = [`${plusOrMinus(std_error)} ${error}`, html("br"), range];
  if (isBound) caption = range;
  else if (std_error === 0) caption = "Exact, with no numerical error.";
  return headline({ title: "Value", figure: isBound ? `Below ${amount(upper)}` : amount(value), caption }, shown);
}

function withError(text, error) {
  return [text, error > 0 && html("p.note", plusOrMinus(error))];
}

function greeksCard(greeks, span, warnings) {
  const row = ([name, label, move, factor]) => {
    const heading = [label, html("p.note", move)];
    if (!greeks[name]) return [heading, "–", "–"];
    const { value, std_error } = greeks[name];
    return [heading, withError(amount(value), std_error), withError(signedAmount(factor * value), factor * std_error)];
  };
  const figures = GREEKS.map(([greek]) => ({ greek, ...greeks[greek] }));
  const csv = ["greeks", () => columnsOf(figures, "greek", "value", "std_error")];
  return card(
    { title: "Greeks", span, note: "Each with its error. The asset moves just after today's trade.", csv },
    table("Greeks", ["Greek", "Per unit", "Effect"], GREEKS.map(row)),
    warnings,
  );
}

function scenariosCard(results, scenarios, span) {
  const moves = ({ shock, volatility, rate }) => {
    const given = Object.entries({ asset: shock, volatility, rates: rate }).filter(([, size]) => size);
    return given.map(([name, size]) => `${name} ${size > 0 ? "+" : ""}${percent(size)}`).join(", ");
  };
  const row = ({ name, value, std_error, change, change_std_error }, index) => [
    [name, html("p.note", moves(scenarios[index]))],
    withError(amount(value), std_error),
    withError(signedAmount(change), change_std_error),
  ];
  const csv = ["scenarios", () => columnsOf(results, "name", "value", "std_error", "change", "change_std_error")];
  return card(
    { title: "Scenarios", span, note: "The guarantee priced again after each move.", csv },
    table("Scenarios", ["Scenario", "Value", "Change"], results.map(row)),
  );
}
