// Choose a rule: each one launched on many dates, since one path from one date ranks rules by luck.

import { amount, count, fixedPercent, periodName, seriesName } from "../format.js";
import { amountField, integerField } from "../forms/fields.js";
import { Group } from "../forms/groups.js";
import { alphaField, modelledSeries } from "../forms/series.js";
import { fittingGroup, rateField, strategyList } from "../forms/terms.js";
import { basis, card, table } from "../results/cards.js";
import { bars, chart, GUIDE, line, namedAxis, toneOf } from "../results/chart.js";
import { columnsOf } from "../results/csv.js";
import { Notices } from "../results/notices.js";
import { Problem } from "../service/problem.js";

export const title = "Choose a rule";
export const lead = "Each rule, launched afresh on many dates. How did it end, and how often did it break or lock?";
export const action = "Compare the rules";
export const isLong = true;

const FUND = { type: "cppi", floor: 0.85, cost: 0.001 };
const OPENING_RULES = [
  { ...FUND, multiplier: 3 },
  { ...FUND, multiplier: 5 },
  { ...FUND, multiplier: "dynamic" },
  { ...FUND, multiplier: "dynamic", keep_cushion: 0.5 },
];
const SHARES = ["breach_share", "cash_lock_share"];
// In pixels.
const [BAR_HEIGHT, AXIS_HEIGHT] = [44, 60];

export function parts() {
  return [
    new Group({ label: "Risky asset" }, modelledSeries()),
    new Group({ name: "launches", label: "Launches" }, [
      integerField("periods", "Term", { value: 260, hint: "Periods" }),
      integerField("every", "Launch every", { value: 13, hint: "Periods" }),
    ]),
    strategyList({ label: "Rules", noun: "rule", items: OPENING_RULES, blank: FUND }),
    new Group({ label: "For all rules" }, [
      alphaField(0.001),
      rateField({ value: 0 }),
      amountField("initial_value", "Initial value", { value: 100 }),
      fittingGroup(26),
    ]),
  ];
}

export async function work(request, run) {
  if (!request.strategies.length) {
    const msg = "Add a rule to launch.";
    throw new Problem({ detail: msg, errors: [{ loc: ["strategies"], msg }] });
  }
  const answer = await run.ask("backtest", request);
  const { strategies, rebalance } = answer;
  const notices = new Notices(answer.warnings);
  // These are about the tests of the forecasts, which only the Backtest view shows.
  notices.take("low_power", "undefined_test");
  const term = count(request.launches.periods, periodName(rebalance));
  run.show(
    basis([
      seriesName(request.series),
      `${count(strategies[0].launches.count, "launch", "launches")} of ${term}`,
      `${answer.model} model`,
    ], notices.aboutData()),
    finalValueCard(answer, request, notices.rest()),
    shareCard(strategies, "Broke the floor", "breach_share", "The share of launches that fell below it on any date."),
    shareCard(strategies, "Ended locked in cash", "cash_lock_share", "The share with next to nothing at risk by then."),
    summaryCard(strategies),
  );
}

function finalValueCard({ strategies, first_period }, { launches: plan, initial_value: initial }, warnings) {
  const title = "Final value by launch date";
  const { start_dates: dates, end_dates, final_value } = strategies[0].launches;
  const times = dates ?? final_value.map((_, launch) => first_period + launch * plan.every);
  const columns = () => [
    ...(dates ? [["start_date", dates], ["end_date", end_dates]] : [["first_period", times]]),
    ...strategies.flatMap(({ name, launches }) =>
      ["final_value", "breached", "cash_locked"].map((part) => [`${name} ${part}`, launches[part].map(Number)])
    ),
  ];
  const drawn = ({ name, launches }, index) => {
    const symbol = launches.breached.map((isBroken) => isBroken ? "x" : "circle");
    const size = launches.breached.map((isBroken) => isBroken ? 7 : times.length > 100 ? 0 : 4);
    const marker = { symbol, size, opacity: 1, line: { width: 0 } };
    return line(name, times, launches.final_value, toneOf(index), { mode: "lines+markers", marker });
  };
  return card(
    { title, note: "A cross marks a launch that broke its floor.", csv: ["launches", columns] },
    chart(title, () => ({
      traces: [
        ...strategies.map(drawn),
        line("Initial value", [times[0], times.at(-1)], [initial, initial], "muted", GUIDE),
      ],
      x: dates ? { type: "date", hoverformat: "%Y-%m-%d" } : { title: "Period of the launch", hoverformat: "d" },
      y: { tickformat: ",~f" },
    })),
    warnings,
  );
}

function shareCard(strategies, title, field, note) {
  const shares = strategies.map(({ launches }) => launches.summary[field]);
  // One scale for both charts.
  const top = Math.max(0.1, ...strategies.flatMap(({ launches }) => SHARES.map((name) => launches.summary[name])));
  const labels = shares.map((share) => fixedPercent(share, 1));
  const drawn = chart(title, () => ({
    traces: [bars(title, shares, shares.map((_, index) => toneOf(index)), labels)],
    x: { percent: true, range: [0, 1.3 * top], nticks: 5, showgrid: true, fixedrange: true },
    y: { ...namedAxis(strategies.map(({ name }) => name)), fixedrange: true },
    showlegend: false,
  }));
  drawn.style.height = `${AXIS_HEIGHT + BAR_HEIGHT * strategies.length}px`;
  return card({ title, span: "half", note }, drawn);
}

function summaryCard(strategies) {
  const title = "Rules side by side";
  const rows = strategies.map(({ name, launches: { summary, final_value } }) => {
    return { name, ...summary, worst: Math.min(...final_value), best: Math.max(...final_value) };
  });
  const values = ["mean", "median", "worst", "best"];
  const cells = (row) => [
    row.name,
    ...values.map((name) => amount(row[name])),
    ...SHARES.map((name) => fixedPercent(row[name], 1)),
  ];
  return card(
    {
      title,
      note: "Final values, over all launches.",
      csv: ["rules", () => columnsOf(rows, "name", ...values, ...SHARES)],
    },
    table(title, ["Rule", "Mean", "Median", "Worst", "Best", "Breached", "Locked"], rows.map(cells)),
  );
}
