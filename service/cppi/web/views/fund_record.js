// One portfolio: its latest decision, its forecasts against what followed, and the replay of any decision.

import { button, fill, html, prose } from "../dom.js";
import { amount, count, fixedPercent, multiplier, number, percent, signedAmount } from "../format.js";
import { badge, basis, card, facts, headline, table } from "../results/cards.js";
import { timeline } from "../results/chart.js";
import { lightCard, lossCard, testsCard } from "../results/coverage.js";
import { columnsOf } from "../results/csv.js";
import { noticeList, Notices } from "../results/notices.js";
import { call } from "../service/api.js";
import { Problem } from "../service/problem.js";

const MOST_ROWS = 52;

export function recordCards({ id, periods, pending, coverage, warnings }, latest, signal) {
  const known = new Set(warnings.map(({ code }) => code));
  const notices = new Notices([...warnings, ...(coverage?.warnings ?? []).filter(({ code }) => !known.has(code))]);
  const [aboutLight, aboutTests] = [notices.take("low_power"), notices.take("undefined_test")];
  const sizes = [count(periods.length, "closed period"), `${count(pending, "decision")} pending`];
  const top = [basis([id, ...sizes], notices.rest()), latestCard(latest, signal)];
  if (!coverage) {
    const caption = "No forecast can be compared with a loss yet. That takes a stored series, and a period after it.";
    return [...top, headline({ title: "Traffic light", span: "half", figure: "None yet", caption })];
  }
  const forecasts = Object.fromEntries(columnsOf(periods, "date", "loss", "loss_quantile"));
  const { times, x } = timeline(forecasts.date, periods.length);
  return [
    ...top,
    lightCard(coverage, aboutLight),
    // With room at both ends, which a record of one period needs.
    lossCard({ forecasts, coverage }, { times, x: { ...x, range: undefined } }),
    periodsCard(id, periods, signal),
    testsCard(coverage, aboutTests),
  ];
}

function latestCard({ id, recorded_at, key_name, result }, signal) {
  const { allocation } = result;
  const [action, outcome] = replayer(id, "Replay", signal);
  const note = `Recorded on ${recorded_at.slice(0, 10)} at ${recorded_at.slice(11, 16)} UTC` +
    (key_name ? `, with the key “${key_name}”.` : ".");
  return card(
    { title: "Latest decision", span: "half", note, action },
    outcome,
    facts([
      ["Data as of", result.as_of ?? "undated"],
      ["Multiplier", multiplier(result.multiplier)],
      ["Exposure", amount(allocation?.exposure)],
      ["Trade", signedAmount(allocation?.trade)],
      ["Cushion", amount(allocation?.cushion)],
      ["Gap probability", percent(allocation?.gap_probability)],
    ]),
    noticeList(result.warnings),
  );
}

/** A button, and the place where its answer appears. */
function replayer(id, label, signal) {
  const outcome = html("div.replay", { role: "status" });
  const replay = async () => {
    fill(outcome, "Replaying…");
    try {
      fill(outcome, verdict(await call("POST", `decisions/${encodeURIComponent(id)}/replay`, { signal })));
    } catch (error) {
      if (error instanceof Problem) fill(outcome, html("p.error", prose(error.message)));
      else if (!signal.aborted) throw error;
    }
  };
  const made = button("Replay", replay);
  made.ariaLabel = label;
  return [made, outcome];
}

function verdict({ agrees, from_data, from_fit, warnings }) {
  if (agrees) {
    return [badge("agrees", "green"), " The recorded data, and the recorded fit, give the same figures today."];
  }
  const shown = (value) => typeof value === "number" ? number(value, 8) : String(value);
  const faults = (source, { error, differences }) => [
    error && html("p.error", `${source}: `, prose(error.detail)),
    differences.map(({ field, recorded, recomputed }) =>
      html("p", `${source}, `, html("code", field), ` was ${shown(recorded)} and is now ${shown(recomputed)}.`)
    ),
  ];
  return [
    badge("differs", "red"),
    faults("From the data", from_data),
    faults("From the fit", from_fit),
    noticeList(warnings.filter(({ code }) => code.startsWith("replay_"))),
  ];
}

function periodsCard(id, periods, signal) {
  const title = "Periods";
  const row = ({ decision_id, as_of, date, loss_quantile, loss, breached, floor_broken }) => {
    const [action, outcome] = replayer(decision_id, `Replay the decision of ${as_of}`, signal);
    const marks = [breached && badge("breach", "yellow"), floor_broken && badge("floor broken", "red")];
    return {
      cells: [date, fixedPercent(loss_quantile), [
        fixedPercent(loss),
        marks.filter(Boolean).map((mark) => html("p", mark)),
      ], action],
      below: outcome,
    };
  };
  const columns = () => [["portfolio", periods.map(() => id)], ...columnsOf(periods, ...Object.keys(periods[0]))];
  const note = periods.length > MOST_ROWS ? `The latest ${MOST_ROWS}. The CSV has all.` : "The latest first.";
  const rows = table(title, ["Ended", "Forecast", "Loss", "Decision"], periods.slice(-MOST_ROWS).reverse().map(row));
  rows.classList.add("long");
  return card({ title, span: "half", note, csv: [`record-${id}`, columns] }, rows);
}
