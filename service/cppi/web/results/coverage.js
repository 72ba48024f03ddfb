// Forecasts against the losses that followed, of a backtest or of a fund's record.

import { html } from "../dom.js";
import { count, number, percent, pValue } from "../format.js";
import { badge, card, facts, headline } from "./cards.js";
import { chart, line, points, strokes } from "./chart.js";

const MOST_MARKED = 110;
const LIGHTS = {
  green: ["Green", "That is not too many."],
  yellow: ["Yellow", "That is enough to doubt the model."],
  red: ["Red", "That is far too many for chance."],
};

export function lightBadge(light) {
  return badge(LIGHTS[light][0], light);
}

export function lightCard({ traffic_light: light, breaches, expected, alpha }, warnings) {
  const [word, meaning] = LIGHTS[light];
  const lamps = html(
    "span.lamps",
    { "aria-hidden": "true" },
    Object.keys(LIGHTS).map((tone) => html(tone === light ? `i.${tone}` : "i")),
  );
  const caption = `${count(breaches, "breach", "breaches")}, against ${number(expected, 2)} expected at ${
    percent(alpha)
  }. ${meaning}`;
  return headline({ title: "Traffic light", span: "half", figure: [lamps, word], caption }, warnings);
}

export function testsCard(coverage, warnings) {
  const test = (label, name) => {
    const { p_value } = coverage[name];
    return [label, [p_value !== null && p_value < 0.05 && badge("rejected", "red"), pValue(coverage[name])]];
  };
  return card(
    { title: "Coverage tests", span: "half", note: "p-values. One below 0.05 speaks against the model." },
    facts([
      test("Number of breaches, exact", "binomial"),
      test("Number of breaches, Kupiec", "kupiec"),
      test("Independence", "independence"),
      test("Conditional coverage", "conditional_coverage"),
      test("Time between breaches", "duration"),
      test("Depth of breaches", "shortfall"),
    ]),
    warnings,
  );
}

export function breachesOf({ loss, loss_quantile }) {
  return loss.map((value, period) => value > loss_quantile[period]);
}

export function lossCard({ forecasts, coverage }, { times, x }, csv, warnings) {
  const title = "Losses against the forecast";
  const isShort = times.length <= MOST_MARKED;
  const isBreach = breachesOf(forecasts);
  const atBreaches = (values) => values.filter((_, period) => isBreach[period]);
  const note = `A loss should pass the forecast with probability ${percent(coverage.alpha)}. Gains are below zero.`;
  return card(
    { title, note, csv },
    chart(title, () => ({
      traces: [
        ...strokes("Loss", times, forecasts.loss, "faint"),
        isShort && points("Loss", times, forecasts.loss, "muted", { size: 5, showlegend: false, hoverinfo: "skip" }),
        line("Forecast loss quantile", times, forecasts.loss_quantile, "series-1", {
          width: 1.5,
          mode: isShort ? "lines+markers" : "lines",
        }),
        points("Breach", atBreaches(times), atBreaches(forecasts.loss), "red", { hoverinfo: "skip" }),
      ],
      x,
      y: { percent: true },
    })),
    warnings,
  );
}
