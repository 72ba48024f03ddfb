// This week: the multiplier, the trade that it implies, and the gap risk that is left.

import { html } from "../dom.js";
import { amount, fixed, howOften, interval, multiplier, percent, periodName } from "../format.js";
import { TextField } from "../forms/fields.js";
import { Group } from "../forms/groups.js";
import { portfolioGroup } from "../forms/portfolio.js";
import { alphaField, modelledSeries } from "../forms/series.js";
import { maxMultiplierField, rateField, ruleGroup } from "../forms/terms.js";
import { card, facts, fitBasis, headline, intervalBar, table } from "../results/cards.js";
import { band, chart, GUIDE, line, points } from "../results/chart.js";
import { columnsOf } from "../results/csv.js";
import { noticeList, Notices } from "../results/notices.js";
import { post } from "../service/api.js";

export const title = "This week";
export const lead = "How much risk the cushion can carry until the next rebalancing, and the trade that gets there.";
export const action = "Calculate";
export const route = "multiplier";

const CURVE_POINTS = 25;
const LIMITS = {
  floor: "There is no cushion.",
  max_multiplier: "The largest multiplier limits it.",
  max_exposure: "The most exposure allowed limits it.",
  min_exposure: "The least exposure allowed sets it.",
  band: "The change is within the no-trade band.",
  triggers: "The exposure is between its triggers.",
  cash_lock: "The cash lock has been met.",
  volatility_cap: "The volatility cap limits it.",
};

export function parts() {
  return [
    new Group({ label: "Risky asset" }, modelledSeries()),
    portfolioGroup(),
    new Group({ label: "Risk" }, [
      alphaField(0.001),
      rateField(),
      maxMultiplierField(),
      new TextField({ name: "data_through", label: "Data must reach", type: "date", optional: "Any" }),
      ruleGroup({ withValis: true }),
    ]),
  ];
}

export async function present(answer, request, run) {
  const { series, model, rebalance, week_ends, rate, portfolio } = request;
  const notices = new Notices(answer.warnings);
  // `no_bound` and `suspect_unit` may also concern the model or the data: only their wording tells.
  const aboutTrade = notices.takeWhere(({ code, message }) => {
    return code === "floor_breached" || /\bno allocation\b|^The floor is\b/.test(message);
  });
  const [aboutGap, aboutData] = [notices.take("floor_not_protected"), notices.aboutData()];
  const pending = html("div.pending");
  run.show(
    fitBasis(series, answer, answer.observations, aboutData),
    multiplierCard(answer, notices.rest()),
    tradeCard(answer.allocation, aboutTrade),
    gapCard(answer, aboutGap),
    pending,
    forecastCard(answer),
  );
  const setting = { series, model, rebalance, week_ends, rate };
  const held = await post("gap-risk", { ...setting, portfolio }, run.signal);
  const marked = [answer.period_alpha, answer.allocation?.gap_probability, held.gap_probability];
  pending.replaceWith(
    curveCard(await fetchCurve(setting, marked, run), answer, held),
    answer.allocation ? positionCard(answer, held, portfolio) : "",
  );
}

/** The quantile rule is the inverse of the gap probability, so one batch over alpha traces the curve and its band. */
async function fetchCurve(setting, marked, { signal }) {
  const powers = marked.filter((probability) => probability > 0).map(Math.log10);
  const lowest = Math.max(Math.min(-5, ...powers.map((power) => power - 0.3)), -10);
  const highest = Math.min(Math.max(-1.5, ...powers.map((power) => power + 0.3)), -0.6);
  const requests = Array.from({ length: CURVE_POINTS }, (_, index) => {
    return { ...setting, alpha: 10 ** (lowest + (highest - lowest) * index / (CURVE_POINTS - 1)) };
  });
  const { results } = await post("multiplier/batch", { requests }, signal);
  return results.filter((result) => result.multiplier > 0);
}

function multiplierCard(answer, warnings) {
  const top = 1.25 * (answer.interval?.[1] ?? answer.multiplier);
  const range = answer.interval ? `90% interval: ${interval(answer.interval)}` : "This model gives no interval.";
  const caption = ["A ceiling, not advice.", html("br"), range];
  return headline(
    { title: "Multiplier", figure: multiplier(answer.multiplier), caption },
    answer.interval && top > 0 && intervalBar(answer.multiplier, answer.interval, top),
    warnings,
  );
}

function tradeCard(allocation, warnings) {
  if (!allocation) return headline({ title: "Trade", figure: "Undefined" }, warnings);
  const { trade, exposure, safe, binding } = allocation;
  return headline({
    title: "Trade",
    figure: trade === 0 ? "No trade" : `${trade > 0 ? "Buy" : "Sell"} ${amount(Math.abs(trade))}`,
    caption: `To hold ${amount(exposure)} in the risky asset, ${percent(exposure / (exposure + safe))} of the value. ${
      LIMITS[binding] ?? ""
    }`,
  }, warnings);
}

function gapCard({ allocation, rebalance }, warnings) {
  const title = "Gap probability";
  if (!allocation) return headline({ title, figure: "Undefined" }, warnings);
  const figure = [percent(allocation.gap_probability), html("small", ` a ${periodName(rebalance)}`)];
  return headline({ title, figure, caption: gapInWords(allocation, rebalance) }, warnings);
}

function gapInWords({ gap_probability: probability, cushion, exposure }, rebalance) {
  if (cushion < 0) return "The value is already below the floor.";
  if (exposure === 0) return "Nothing is held in the risky asset.";
  if (probability === 0) return "The model allows no loss large enough to break the floor.";
  if (probability > 0.5) return `A breach in the next ${periodName(rebalance)} is more likely than not.`;
  return ["At this risk, the floor breaks ", html("strong", howOften(probability, rebalance)), "."];
}

function curveCard(curve, { allocation, period_alpha, rebalance, warnings }, held) {
  const title = "Gap probability against the multiplier";
  const ends = [curve[0]?.multiplier, curve.at(-1)?.multiplier];
  const bounded = curve.filter((point) => point.interval?.[1]);
  const edge = (side) => [bounded.map((point) => point.interval[side]), bounded.map((point) => point.alpha)];
  const mark = (name, position, tone, symbol) => {
    const { exposure, cushion, gap_probability: probability } = position ?? {};
    return cushion > 0 && probability >= 1e-10 &&
      points(name, [exposure / cushion], [probability], tone, { size: 12, symbol });
  };
  // The service's advice to raise alpha would here be about points that the user never asked for.
  const known = new Set([...warnings.map(({ code }) => code), "extrapolated_alpha"]);
  const further = curve.flatMap((point) => point.warnings).filter(({ code }) => !known.has(code) && known.add(code));
  const unseen = curve.findLast((point) => point.warnings.some(({ code }) => code === "extrapolated_alpha"));
  const note = `The chance of breaking the floor in the next ${periodName(rebalance)}, on a logarithmic scale.` +
    (unseen ? ` At ${percent(unseen.alpha, 2)} and below, it rests on the tail's assumed shape alone.` : "");
  return card(
    { title, note },
    chart(title, () => ({
      traces: [
        bounded.length > 0 && band("90% interval", edge(0), edge(1)),
        line("Gap probability", curve.map((point) => point.multiplier), curve.map((point) => point.alpha), "series-1", {
          width: 2.25,
        }),
        line(`Accepted: ${percent(period_alpha)}`, ends, [period_alpha, period_alpha], "muted", GUIDE),
        mark("Now", held, "series-2", "diamond"),
        mark("After the trade", allocation, "series-1"),
      ],
      x: { title: "Multiplier: exposure ÷ cushion" },
      y: { type: "log", dtick: 1, tickformat: ".1~p", hoverformat: ".3~p" },
      hovermode: "closest",
    })),
    noticeList(further),
  );
}

function positionCard({ allocation, rebalance }, held, { value }) {
  // Today's cash flows change the value that is shared out.
  const total = value + (allocation.cash_flow ?? 0);
  const row = (label, figure) => [label, figure(held), figure(allocation)];
  const positions = [{ ...held, position: "now" }, { ...allocation, position: "after the trade" }];
  return card(
    {
      title: "Position",
      span: "half",
      note: `Floor ${amount(allocation.floor)}, cushion ${amount(allocation.cushion)}.`,
      csv: ["position", () => columnsOf(positions, "position", "exposure", "cushion", "gap_probability")],
    },
    table("Position", ["Holding", "Now", "After the trade"], [
      row("Risky asset", ({ exposure }) => amount(exposure)),
      row("Safe asset", ({ exposure }) => amount(total - exposure)),
      row("Exposure ÷ cushion", ({ exposure, cushion }) => fixed(cushion > 0 ? exposure / cushion : null)),
      row(`Gap probability a ${periodName(rebalance)}`, (position) => percent(position.gap_probability)),
    ]),
  );
}

function forecastCard(answer) {
  return card(
    { title: "Forecast", span: "half", note: `For the risky asset, over the next ${periodName(answer.rebalance)}.` },
    facts([
      ["Volatility, not annualised", percent(answer.volatility)],
      [`Loss exceeded with probability ${percent(answer.period_alpha)}`, percent(answer.loss_quantile)],
      ["Mean loss beyond that", percent(answer.expected_shortfall)],
    ]),
  );
}
