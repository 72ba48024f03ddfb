// Gap risk: the chance that a rule breaks the floor before a horizon, and where the value ends.

import { html } from "../dom.js";
import { amount, count, fixed, percent, periodName, plusOrMinus, seriesName } from "../format.js";
import { engineGroup, METHODS } from "../forms/contract.js";
import { Choice, Constant, integerField, numberField, Switch } from "../forms/fields.js";
import { Group } from "../forms/groups.js";
import { portfolioGroup } from "../forms/portfolio.js";
import { alphaField, modelledSeries } from "../forms/series.js";
import { maxMultiplierField, rateField, ruleGroup } from "../forms/terms.js";
import { basis, card, headline, table } from "../results/cards.js";
import { band, chart, line } from "../results/chart.js";
import { columnsOf } from "../results/csv.js";
import { noticeList, Notices } from "../results/notices.js";

export const title = "Gap risk";
export const lead = "A small risk in each period adds up. How likely is a broken floor before the horizon?";
export const action = "Measure the risk";
export const route = "gap-risk";
export const isLong = true;

const CURVE_POINTS = 6;

/** A number, "dynamic", or nothing for a position that is held. */
function multiplierParts() {
  const trading = new Choice({
    label: "Until then",
    choices: { dynamic: "Dynamic multiplier", fixed: "Fixed multiplier", held: "No trading" },
  });
  const is = (kind) => () => trading.value === kind;
  return [
    trading,
    numberField("multiplier", "Multiplier", { value: 5, when: is("fixed") }),
    new Constant({ name: "multiplier", value: "dynamic", when: is("dynamic") }),
    new Group({ when: is("dynamic") }, [alphaField(0.001), maxMultiplierField(), ruleGroup()]),
  ];
}

export function parts() {
  return [
    new Group({ label: "Risky asset" }, modelledSeries()),
    new Group({ label: "Horizon" }, [
      integerField("periods", "Periods ahead", { value: 52 }),
      ...multiplierParts(),
      rateField(),
    ]),
    portfolioGroup(),
    new Group({ label: "Calculation" }, [
      new Switch({ name: "outcomes", label: "The law of the final value", value: true }),
      engineGroup(),
    ]),
  ];
}

export async function present(answer, request, run) {
  const { horizon, rebalance, as_of, model, cushion, exposure } = answer;
  const notices = new Notices(answer.warnings);
  const span = count(request.periods, periodName(rebalance));
  const width = request.periods > 1 && horizon?.outcomes ? "half" : "full";
  const pending = request.periods > 1 && html(`div.pending.${width}`);
  const multiple = cushion > 0 ? `, ${fixed(exposure / cushion)} times the cushion` : "";
  run.show(
    basis([
      seriesName(request.series),
      as_of && `as of ${as_of}`,
      `${model.name} model`,
      METHODS[horizon?.method],
    ], notices.aboutData()),
    horizonCard(answer, span, notices.rest()),
    headline({
      title: `In the next ${periodName(rebalance)}`,
      figure: percent(answer.gap_probability),
      caption: `With ${amount(exposure)} in the risky asset${multiple}.`,
    }),
    shortfallCard(horizon ?? answer),
    pending,
    horizon?.outcomes && outcomesCard(horizon.outcomes, span, width),
  );
  if (pending) pending.replaceWith(curveCard(await fetchCurve(request, answer, run), rebalance, width));
}

function horizonCard({ horizon, gap_probability }, span, warnings) {
  const error = horizon?.std_error > 0 && `${plusOrMinus(100 * horizon.std_error)}%`;
  return headline({
    title: `Within ${span}`,
    figure: [percent(horizon?.probability ?? gap_probability), error && html("small", ` ${error}`)],
    caption: "That the floor breaks on any date.",
  }, warnings);
}

function shortfallCard({ expected_shortfall: shortfall, expected_shortfall_std_error: error }) {
  return headline({
    title: "Shortfall if it breaks",
    figure: [amount(shortfall), error > 0 && html("small", ` ${plusOrMinus(error)}`)],
    caption: "The mean amount under the floor at the end.",
  });
}

async function fetchCurve(request, answer, run) {
  const steps = Array.from({ length: CURVE_POINTS - 1 }, (_, step) => (step + 1) * request.periods / CURVE_POINTS);
  const shorter = [...new Set(steps.map(Math.round))].filter((periods) => periods > 1 && periods < request.periods);
  const found = [{ periods: 1, probability: answer.gap_probability, std_error: 0 }];
  const refusals = [];
  for (const [done, periods] of shorter.entries()) {
    run.report(`Measuring horizon ${done + 1} of ${shorter.length}…`, done / shorter.length);
    try {
      found.push({ periods, ...(await run.compute(route, { ...request, periods, outcomes: false })).horizon });
    } catch (error) {
      if (error.status !== 422) throw error;
      refusals.push({ code: error.code, message: `At ${periods}: no answer. ${error.message}` });
    }
  }
  return { curve: [...found, { periods: request.periods, ...answer.horizon }], refusals };
}

function curveCard({ curve, refusals }, rebalance, width) {
  const title = "Gap probability against the horizon";
  const x = curve.map(({ periods }) => periods);
  const edge = (sign) => [x, curve.map(({ probability, std_error }) => probability + 1.96 * sign * std_error)];
  const csv = ["gap-risk", () => columnsOf(curve, "periods", "probability", "std_error")];
  return card(
    { title, span: width, note: "The chance that the floor has broken by then.", csv },
    chart(title, () => ({
      traces: [
        band("95% interval", edge(-1), edge(1)),
        line("Gap probability", x, edge(0)[1], "series-1", { width: 2.25, mode: "lines+markers" }),
      ],
      x: { title: `Horizon, in ${periodName(rebalance)}s` },
      y: { percent: true, rangemode: "tozero" },
      hovermode: "closest",
    })),
    noticeList(refusals),
  );
}

function outcomesCard({ mean, probabilities, quantiles, cash_lock_probability: locked }, span, width) {
  const title = "Value at the horizon";
  const note = `After ${span} the mean is ${amount(mean)}, and the chance of being locked in cash ${percent(locked)}.`;
  const csv = ["outcomes", () => [["probability", probabilities], ["quantile", quantiles]]];
  const rows = probabilities.map((probability, place) => [percent(probability), amount(quantiles[place])]);
  return card({ title, span: width, note, csv }, table(title, ["With a chance of", "The value is below"], rows));
}
