// Prices that the service doubts: marked on their history, with the repair that it offers.

import { button, fill, html, prose } from "../dom.js";
import { count, number } from "../format.js";
import { setRepair } from "../forms/repairs.js";
import { call } from "../service/api.js";
import { Problem } from "../service/problem.js";
import { card } from "./cards.js";
import { chart, line, points, timeline } from "./chart.js";

const MOST_LISTED = 5;

export class Doubts {
  element = html("div.doubts");
  /** Settles once the charts have their data. */
  drawn = null;

  constructor(signal) {
    this.signal = signal;
  }

  /** `series` is as in the request that got these warnings. */
  raise(series, warnings) {
    if (!series) return;
    const jumps = warnings.filter(({ code }) => code === "suspect_jump");
    const charts = html("div");
    const repair = jumps.findLast((jump) => jump.repair)?.repair;
    fill(this.element, repairedCard(series), jumps.length > 0 && doubtCard(series, repair, charts));
    this.drawn = Promise.all(jumps.map((jump) => this.#chart(series, jump))).then((made) => fill(charts, made));
  }

  async #chart(series, jump) {
    const member = /^Basket member (\d+)/.exec(jump.message)?.[1];
    const id = series.id ?? series.basket[member]?.series.id;
    // The basket's own jump has no stored history.
    if (id === undefined) return null;
    const span = new URLSearchParams(["start", "end"].filter((end) => series[end]).map((end) => [end, series[end]]));
    try {
      const stored = await call("GET", `series/${encodeURIComponent(id)}?${span}`, { signal: this.signal });
      return historyChart(stored, jump, series, member);
    } catch (error) {
      if (error instanceof Problem) return html("p.error", prose(error.message));
      if (!this.signal.aborted) throw error;
    }
  }
}

function inWords({ exclude = [], adjustments = [] }) {
  const steps = [
    ...exclude.map((date) => `leaves out ${date}`),
    ...adjustments.map(({ date, factor }) => `multiplies prices before ${date} by ${number(factor, 6)}`),
  ];
  const more = steps.length - MOST_LISTED;
  return steps.slice(0, MOST_LISTED).join(", ") + (more > 0 ? `, and takes ${count(more, "more step")}` : "");
}

function repairedCard(series) {
  const steps = inWords(series);
  return steps && card({
    title: "Repaired data",
    note: `The repair ${steps}. The stored series is unchanged.`,
    action: button("Undo the repair", () => setRepair(series, {})),
  });
}

function doubtCard(series, repair, charts) {
  const note = repair
    ? `The repair ${inWords(repair)}. A true fall can look the same, so confirm it with the vendor.`
    : "No repair is offered: these moves may be real. If they are not, enter one under Dates and repairs.";
  const action = repair && button("Apply the repair", () => setRepair(series, repair), "primary");
  return card({ title: "Doubtful data", note, action }, charts);
}

function historyChart({ id, dates, prices, returns }, { message, repair }, made, member) {
  const values = prices ?? returns;
  const { times, x } = timeline(dates, values.length, 0);
  const datesIn = ({ exclude = [], adjustments = [] }) => {
    const own = adjustments.filter((step) => (step.member ?? Number(member)) === Number(member) || !member);
    return [...exclude, ...own.map(({ date }) => date)];
  };
  // The message names the largest moves, also those that get no repair.
  const doubted = new Set([
    ...Array.from(message.matchAll(/% on (\d{4}-\d\d-\d\d)/g), ([, date]) => date),
    ...Array.from(message.matchAll(/% at return (\d+)/g), ([, place]) => Number(place) + (prices ? 1 : 0)),
    ...datesIn(repair ?? {}).filter((date) => !datesIn(made).includes(date)),
  ]);
  const marked = (list) => list.filter((_, place) => doubted.has(times[place]));
  const drawn = chart(`Doubtful points of ${id}`, () => ({
    traces: [
      line(id, times, values, "series-1", { width: 1.25 }),
      points("Doubtful", marked(times), marked(values), "red", { size: 12, symbol: "circle-open-dot" }),
    ],
    x,
    y: prices ? { type: "log", title: "Price as stored", tickformat: ",~r" } : { title: "Return as stored" },
  }));
  drawn.classList.add("low");
  return drawn;
}
