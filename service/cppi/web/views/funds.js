// Funds: the decisions that were recorded for each portfolio, and how its forecasts fared.

import { button, fill, html } from "../dom.js";
import { amount, count, multiplier, signedAmount } from "../format.js";
import { TextField } from "../forms/fields.js";
import { card, table } from "../results/cards.js";
import { lightBadge } from "../results/coverage.js";
import { noticeList } from "../results/notices.js";
import { call } from "../service/api.js";
import { Problem } from "../service/problem.js";
import { asCurl, computation, lookup } from "../service/snippets.js";
import { recordCards } from "./fund_record.js";

export const title = "Funds";
export const lead = "What was decided for each portfolio, and whether its losses kept within the forecasts.";
export const action = "Show the record";

const PAGE = 10;
const FIRST_DECISION = {
  series: { id: "example-sp500", end: "2018-12-21" },
  portfolio: { id: "example-fund", value: 100, floor: 90 },
};

/** A name is sent as it is, with any spaces at its ends. */
class ExactName extends TextField {
  read() {
    return this.value || undefined;
  }
}

const chosen = new ExactName({ name: "id", label: "Portfolio", optional: "The first", wide: true });
let pagesWanted = 1;

export function parts() {
  return [chosen];
}

function recordRoute(id) {
  return `portfolios/${encodeURIComponent(id)}/record`;
}

export async function work(values, run) {
  const get = (route) => call("GET", route, { signal: run.signal });
  const { portfolios, next_cursor: more, warnings } = await fetchPages(get);
  const id = values.id ?? portfolios[0]?.id;
  if (id === undefined) {
    run.share(lookup("portfolios", "list_portfolios"));
    run.show(emptyCard());
    return;
  }
  run.share(lookup(recordRoute(id), "track_record", id));
  const record = await fetchRecord(id, get);
  const { decisions: [latest] } = await get(`decisions?${new URLSearchParams({ portfolio: id, limit: 1 })}`);
  const lights = new Map(portfolios.map((portfolio) => [portfolio.id, { element: html("span", "…") }]));
  // The list stands even without this record, since it is the way to the others.
  run.show(
    portfolios.length > 0 && listCard(portfolios, { id: !record.refusal && id, lights, more, warnings }),
    !record.refusal && recordCards(record, latest, run.signal),
  );
  for (const [other, light] of lights) {
    const { coverage } = other === id ? record : await fetchRecord(other, get);
    light.tone = coverage?.traffic_light;
    fill(light.element, light.tone ? lightBadge(light.tone) : "–");
  }
  if (record.refusal) throw record.refusal;
}

/** The record, or `{ refusal }`. */
async function fetchRecord(id, get) {
  // A browser takes these for folders in an address, however they are encoded.
  if (id === "." || id === "..") {
    return {
      refusal: new Problem({ detail: `A browser cannot ask for the record of “${id}”. Use the Python client.` }),
    };
  }
  try {
    return await get(recordRoute(id));
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    return { refusal: error };
  }
}

async function fetchPages(get) {
  const portfolios = [];
  let page = null;
  for (let fetched = 0; fetched < pagesWanted && page?.next_cursor !== null; fetched++) {
    page = await get(`portfolios?${new URLSearchParams({ limit: PAGE, ...(page && { cursor: page.next_cursor }) })}`);
    portfolios.push(...page.portfolios);
  }
  return { ...page, portfolios };
}

function emptyCard() {
  return card(
    { title: "No decision is recorded yet" },
    html(
      "p",
      "A fund appears here once its system calls /multiplier with a portfolio's id. With keys, that needs the role ",
      html("code", "decide"),
      ". This records one on the example, for good:",
    ),
    html("pre", asCurl(computation("multiplier", FIRST_DECISION))),
  );
}

function choose(id) {
  chosen.restore(id);
  for (const type of ["input", "change"]) chosen.input.dispatchEvent(new Event(type, { bubbles: true }));
}

function showMore() {
  pagesWanted++;
  chosen.input.form.requestSubmit();
}

function listCard(portfolios, { id: shown, lights, more, warnings }) {
  const title = "Portfolios";
  const row = ({ id, decisions, latest: { result } }) => [
    id === shown ? [html("strong", id), html("span.badge", "shown")] : button(id, () => choose(id), "link"),
    lights.get(id).element,
    result.as_of ?? "–",
    multiplier(result.multiplier),
    amount(result.allocation?.exposure),
    signedAmount(result.allocation?.trade),
    String(decisions),
  ];
  const fields = {
    portfolio: ({ id }) => id,
    traffic_light: ({ id }) => lights.get(id).tone,
    decisions: ({ decisions }) => decisions,
    decision_id: ({ latest }) => latest.id,
    recorded_at: ({ latest }) => latest.recorded_at,
    as_of: ({ latest }) => latest.result.as_of,
    multiplier: ({ latest }) => latest.result.multiplier,
    exposure: ({ latest }) => latest.result.allocation?.exposure,
    trade: ({ latest }) => latest.result.allocation?.trade,
  };
  const columns = () => Object.entries(fields).map(([name, of]) => [name, portfolios.map(of)]);
  const note = `${more ? "The first " : ""}${count(portfolios.length, "portfolio")}, each with its latest decision.`;
  return card(
    { title, note, csv: ["portfolios", columns] },
    table(title, ["Portfolio", "Light", "As of", "Multiplier", "Exposure", "Trade", "Decisions"], portfolios.map(row)),
    more && button("Show more portfolios", showMore),
    noticeList(warnings),
  );
}
