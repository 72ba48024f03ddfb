// The pieces in which results are laid out.

import { html, newId } from "../dom.js";
import { count, periodName, seriesName } from "../format.js";
import { csvButton } from "./csv.js";

/** `span` is "third", "half" or "full", of the width. `csv` is a file's name and a function that gives its columns. */
export function card({ title, span = "full", note, csv, action = csv && csvButton(title, ...csv) }, ...content) {
  const heading = html("h2", { id: newId() }, title);
  return html(
    `section.card.${span}`,
    { "aria-labelledby": heading.id },
    html("header", html("div", heading, note && html("p.note", note)), action),
    content,
  );
}

/** A card with one large figure. */
export function headline({ title, span = "third", figure, caption }, ...content) {
  const made = card({ title, span }, html("p.figure", figure), html("p.caption", caption), content);
  made.classList.add("headline");
  return made;
}

/** What the results rest on, above them, with the warnings about it. */
export function basis(facts, warnings) {
  return html(
    "section.basis.full",
    { "aria-label": "Data" },
    html("ul.chips", facts.filter(Boolean).map((fact) => html("li", fact))),
    warnings,
  );
}

/** The basis of one fit to this many periods. */
export function fitBasis(series, { as_of, rebalance, model }, periods, warnings) {
  return basis(
    [seriesName(series), as_of && `as of ${as_of}`, count(periods, periodName(rebalance)), `${model.name} model`],
    warnings,
  );
}

/** From pairs of a label and a figure. */
export function facts(pairs) {
  return html(
    "dl.facts",
    pairs.filter(Boolean).map(([label, figure]) => html("div", html("dt", label), html("dd", figure))),
  );
}

/** A row is its cells, heading first, or `{ cells, below }` with remarks under them. A wide table scrolls. */
export function table(label, headings, rows) {
  const body = (row) => {
    const [first, ...others] = row.cells ?? row;
    return html(
      "tbody",
      html("tr", html("th", { scope: "row" }, first), others.map((cell) => html("td", cell))),
      row.below && html("tr.remarks", html("td", { colspan: headings.length }, html("div", row.below))),
    );
  };
  const head = html("thead", html("tr", headings.map((text) => html("th", { scope: "col" }, text))));
  return html("div.table", { role: "group", tabindex: 0, "aria-label": label }, html("table", head, rows.map(body)));
}

/** `tone` is "green", "yellow" or "red". */
export function badge(text, tone) {
  return html(`span.badge.${tone}`, text);
}

/** A value within its interval, on a scale from 0 to `top`. It repeats figures that stand beside it. */
export function intervalBar(value, interval, top) {
  const [lower, upper] = interval ?? [value, value];
  const at = (point) => `${100 * Math.min((point ?? top) / top, 1)}%`;
  return html(
    "div.interval",
    { "aria-hidden": "true" },
    html("span.span", { style: `left: ${at(lower)}; right: calc(100% - ${at(upper)})` }),
    html("span.point", { style: `left: ${at(value)}` }),
  );
}
