// Model check: whether the model suits the series, and what the other presets say.

import { fill, html, prose } from "../dom.js";
import { count, fixed, fixedPercent, interval, multiplier, number, periodName, pValue } from "../format.js";
import { Group } from "../forms/groups.js";
import { alphaField, modelledSeries } from "../forms/series.js";
import { rateField } from "../forms/terms.js";
import { card, facts, fitBasis, intervalBar, table } from "../results/cards.js";
import { band, chart, GUIDE, line, points, strokes, timeline } from "../results/chart.js";
import { columnsOf } from "../results/csv.js";
import { noticeList, Notices } from "../results/notices.js";
import { post } from "../service/api.js";
import { catalogue } from "../service/catalogue.js";

export const title = "Model check";
export const lead = "Whether the model fits this history, and how much the answer depends on the choice of model.";
export const action = "Check the model";
export const route = "diagnostics";

const ABOUT_VOLATILITY = ["fit_restricted", "persistence_at_bound", "volatility_at_bound", "zeros_skipped"];
const ABOUT_TAIL = ["beyond_sample", "bounded_tail", "few_exceedances", "shape_at_bound"];

export function parts() {
  return [
    new Group({ label: "Risky asset" }, modelledSeries()),
    new Group({ label: "Risk" }, [alphaField(0.001), rateField()]),
  ];
}

export async function present(answer, request, run) {
  const notices = new Notices(answer.warnings);
  const presets = html("div");
  const results = new Map();
  const compared = () => Array.from(results, ([preset, result]) => ({ preset, ...result }));
  const figures = ["preset", "multiplier", "volatility", "loss_quantile", "expected_shortfall"];
  const bounds = () => ["lower", "upper"].map((end, side) => [end, compared().map(({ interval }) => interval?.[side])]);
  const csv = ["presets", () => [...columnsOf(compared(), ...figures), ...bounds()]];
  run.show(
    fitBasis(request.series, answer, answer.statistics.observations, notices.aboutData()),
    returnsCard(answer, notices.take(...ABOUT_VOLATILITY)),
    meanExcessCard(answer),
    stabilityCard(answer),
    quantileCard(answer.qq, notices.take(...ABOUT_TAIL)),
    statisticsCard(answer, notices.take("undefined_test")),
    card(
      { title: "Presets side by side", note: `Forecasts for the next ${periodName(answer.rebalance)}.`, csv },
      presets,
    ),
    parametersCard(answer.model, notices.rest()),
  );
  await comparePresets(presets, results, request, answer.warnings, run);
}

function returnsCard({ in_sample: history, rebalance }, warnings) {
  const title = "Returns and volatility";
  const { times, x } = timeline(history.dates, history.loss.length);
  const twice = (sign) => history.volatility.map((volatility) => 2 * sign * volatility);
  const note = `The loss exceeded the model's quantile in ${count(history.breaches, periodName(rebalance))}, ` +
    `against ${number(history.expected_breaches, 2)} expected. The parameters have seen these data.`;
  return card(
    { title, note },
    chart(title, () => ({
      traces: [
        ...strokes("Return", times, history.loss.map((loss) => -loss), "faint"),
        line("± 2 × volatility", times, twice(1), "series-1", { width: 1.25, legendgroup: "volatility" }),
        line("± 2 × volatility", times, twice(-1), "series-1", {
          width: 1.25,
          legendgroup: "volatility",
          showlegend: false,
        }),
      ],
      x,
      y: { percent: true },
    })),
    warnings,
  );
}

/** A figure against the threshold, in its band, with the threshold that the model uses. */
function thresholdChart(title, model, { name, threshold, middle, lower, upper }) {
  const used = model.parameters.tail.threshold;
  const height = [Math.min(...lower), Math.max(...upper)];
  return chart(title, () => ({
    traces: [
      band("90% interval", [threshold, lower], [threshold, upper]),
      line(name, threshold, middle, "series-1"),
      used !== undefined && line("In use", [used, used], height, "muted", GUIDE),
    ],
    x: { title: "Threshold, in standardised losses" },
    y: {},
  }));
}

function meanExcessCard({ mean_excess: excess, model }) {
  const title = "Mean excess";
  return card(
    { title, span: "half", note: "A Pareto tail holds from where this becomes a straight line." },
    thresholdChart(title, model, { ...excess, name: title, middle: excess.mean_excess }),
  );
}

function stabilityCard({ threshold_stability: { threshold, xi, xi_lower, xi_upper }, model }) {
  const title = "Threshold stability";
  return card(
    { title, span: "half", note: "The tail's shape should be level around the threshold in use." },
    thresholdChart(title, model, { name: "Shape ξ", threshold, middle: xi, lower: xi_lower, upper: xi_upper }),
  );
}

function quantileCard({ theoretical, empirical, normal }, warnings) {
  const title = "QQ plot";
  const ends = [empirical[0], empirical.at(-1)];
  return card(
    { title, span: "half", note: "Points above the line are losses that the law understates." },
    chart(title, () => ({
      traces: [
        line("Perfect fit", ends, ends, "muted", GUIDE),
        points("Normal law", normal, empirical, "series-2", { size: 4 }),
        points("Fitted law", theoretical, empirical, "series-1", { size: 5 }),
      ],
      x: { title: "The law's quantile" },
      y: { title: "Standardised loss" },
      hovermode: "closest",
    })),
    warnings,
  );
}

function statisticsCard({ statistics, residual_statistics: residuals }, warnings) {
  const size = (label, name) => [label, fixedPercent(statistics[name]), fixed(residuals[name])];
  const row = (label, name, format) => [label, format(statistics[name]), format(residuals[name])];
  const names = ["mean", "std", "skewness", "kurtosis", "jarque_bera", "adf", "ljung_box", "arch_lm"];
  const isTest = (name) => typeof statistics[name] === "object";
  const column = (source) => names.map((name) => isTest(name) ? source[name]?.p_value : source[name]);
  const columns = () => [
    ["measure", names.map((name) => isTest(name) ? `${name}.p_value` : name)],
    ["statistics", column(statistics)],
    ["residual_statistics", column(residuals)],
  ];
  const note = "A good model leaves no clustering in its standardised losses.";
  return card(
    { title: "Statistics", span: "half", note, csv: ["statistics", columns] },
    table("Statistics", ["Measure", "Returns", "Standardised losses"], [
      size("Mean", "mean"),
      size("Standard deviation", "std"),
      row("Skewness", "skewness", fixed),
      row("Kurtosis", "kurtosis", fixed),
      row("Normal law: Jarque-Bera p", "jarque_bera", pValue),
      row("Unit root: ADF p", "adf", pValue),
      row("Uncorrelated: Ljung-Box p", "ljung_box", pValue),
      row("No clustering: ARCH p", "arch_lm", pValue),
    ]),
    warnings,
  );
}

function parametersCard({ parameters }, warnings) {
  const listed = (label, values) => {
    const pairs = Object.entries(values).map((
      [name, value],
    ) => [name, typeof value === "number" ? number(value, 4) : String(value)]);
    return html("div", html("h3", label), pairs.length ? facts(pairs) : html("p.note", "Nothing to estimate."));
  };
  return card(
    { title: "Fitted parameters", note: "As the API gives them: of losses, in fractions." },
    html("div.columns", listed("Volatility", parameters.volatility), listed("Tail", parameters.tail)),
    warnings,
  );
}

/** One at a time, and MCMC last, so that the slow fit delays no other row. */
async function comparePresets(target, results, request, shownWarnings, run) {
  const isSampled = ({ model }) => model.volatility.estimator === "mcmc";
  const queue = catalogue.presets.toSorted((one, other) => isSampled(one) - isSampled(other));
  for (const { name } of queue) {
    fill(target, presetTable(results, request.model, shownWarnings));
    run.report(`Fitting ${name}…`, results.size / queue.length);
    // In a batch, a preset that cannot be fitted is an answer, and spoils no other.
    const batch = await post("multiplier/batch", { requests: [{ ...request, model: name }] }, run.signal);
    results.set(name, batch.results[0]);
  }
  fill(target, presetTable(results, request.model, shownWarnings));
}

function presetTable(results, chosen, shownWarnings) {
  const top = 1.1 * Math.max(...[...results.values()].map((result) => result.interval?.[1] ?? result.multiplier ?? 0));
  const isNew = ({ message }) => !shownWarnings.some((shown) => shown.message === message);
  const row = ({ name, description }) => {
    const result = results.get(name);
    const heading = [html("strong", name), name === chosen && html("span.badge", "chosen")];
    const about = html("p.note", description);
    if (!result) return { cells: [heading, ...Array(5).fill("…")], below: about };
    if (result.detail) {
      return { cells: [heading, ...Array(5).fill("–")], below: [about, html("p.error", prose(result.detail))] };
    }
    const cells = [
      heading,
      html("strong", multiplier(result.multiplier)),
      html(
        "div.ranged",
        intervalBar(result.multiplier, result.interval, top),
        html("span", result.interval ? interval(result.interval) : "none"),
      ),
      ...[result.volatility, result.loss_quantile, result.expected_shortfall].map((share) => fixedPercent(share)),
    ];
    // A bounded tail is a trait of some presets, and no fault in the answer of the chosen one.
    const own = result.warnings.filter(isNew).map((each) => ({ ...each, isRemark: each.code === "bounded_tail" }));
    return { cells, below: [about, noticeList(own)] };
  };
  const headings = ["Preset", "Multiplier", "90% interval", "Volatility", "Loss quantile", "Expected shortfall"];
  return table("Presets", headings, catalogue.presets.map(row));
}
