// Starts the workbench, and shows the view that the address names.

import { button, fill, html } from "./dom.js";
import { acceptDroppedFiles } from "./forms/upload.js";
import { readAddress, unpack } from "./link.js";
import { catalogue } from "./service/catalogue.js";
import { forgetKeyButton } from "./service/key.js";
import { Problem } from "./service/problem.js";
import { themeButton } from "./theme.js";
import { View } from "./view.js";
import * as backtest from "./views/backtest.js";
import * as funds from "./views/funds.js";
import * as gapRisk from "./views/gap_risk.js";
import * as guarantee from "./views/guarantee.js";
import * as modelCheck from "./views/model_check.js";
import * as rules from "./views/choose_rule.js";
import * as thisWeek from "./views/this_week.js";

const FIRST = "this-week";
const DEFINITIONS = new Map([
  [FIRST, thisWeek],
  ["gap-risk", gapRisk],
  ["model-check", modelCheck],
  ["backtest", backtest],
  ["rules", rules],
  ["funds", funds],
  ["guarantee", guarantee],
]);
const main = document.getElementById("main");
const links = [...DEFINITIONS].map(([name, { title }]) => html("a", { href: `#${name}` }, title));
const views = new Map();
let refusal = null;

/** A view is made when it is first opened, and then keeps its inputs and its results. */
function viewOf(name) {
  if (!DEFINITIONS.has(name)) throw new Problem({ detail: "It is damaged: it names no view of the workbench." });
  if (!views.has(name)) {
    views.set(name, new View(name, DEFINITIONS.get(name)));
    views.get(name).element.hidden = true;
    main.append(views.get(name).element);
  }
  return views.get(name);
}

/** Gives the heading of what it shows. */
async function showAddress() {
  const address = location.hash;
  const { name: given, packed } = readAddress();
  const name = given || FIRST;
  refusal?.remove();
  for (const view of views.values()) view.element.hidden = true;
  for (const link of links) link.ariaCurrent = link.hash === `#${name}` ? "page" : null;
  try {
    // A link may name a series that was stored after this page was opened.
    const [inputs] = packed === undefined ? [] : await Promise.all([unpack(packed), views.size && catalogue.load()]);
    if (address !== location.hash) return null;
    const view = viewOf(name);
    if (inputs) view.restore(inputs);
    document.title = `${view.definition.title} · CPPI workbench`;
    view.open();
    return view.heading;
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    return address === location.hash ? refuseLink(error, DEFINITIONS.has(name) ? name : FIRST) : null;
  }
}

/** No view is shown, since its figures would be taken for those of the link. */
function refuseLink({ message }, name) {
  const heading = html("h1", { tabindex: -1 }, "This link cannot be opened");
  const way = html("a.button", { href: `#${name}` }, `Open ${DEFINITIONS.get(name).title} without it`);
  refusal = html("div.failure.opening", { role: "alert" }, heading, html("p", message), way);
  main.append(refusal);
  return heading;
}

async function start() {
  fill(main, html("p.opening", { role: "status" }, "Connecting to the service…"));
  try {
    await catalogue.load();
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    fill(main, html("div.failure.opening", { role: "alert" }, html("p", error.message), button("Try again", start)));
    return;
  }
  fill(main);
  acceptDroppedFiles(() => DEFINITIONS.get(readAddress().name)?.takesChains);
  addEventListener("hashchange", async () => (await showAddress())?.focus());
  await showAddress();
}

fill(document.getElementById("views"), links);
document.getElementById("tools").append(forgetKeyButton, themeButton());
start();
