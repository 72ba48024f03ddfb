// A table as a CSV download.

import { button, html } from "../dom.js";

// A spreadsheet runs a cell that starts with one of these, also where it splits the line at semicolons or tabs.
const FORMULA_START = /(^|[;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])/g;

function cell(value) {
  if (typeof value !== "string") return String(value ?? "");
  const text = value.replace(FORMULA_START, "$1'");
  return /[",;\s]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** `columns` are pairs of a heading and its values. The first is the longest. */
function downloadCsv(filename, columns) {
  const rows = columns[0][1].map((_, row) => columns.map(([, values]) => values[row]));
  const lines = [columns.map(([heading]) => heading), ...rows].map((row) => `${row.map(cell).join(",")}\r\n`);
  // Without the byte-order mark, Excel does not read UTF-8.
  const href = URL.createObjectURL(new Blob(["\uFEFF", ...lines], { type: "text/csv" }));
  html("a", { href, download: filename }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** `columns()` is called when the button is pressed. `title` tells one such button from another. */
export function csvButton(title, name, columns) {
  const made = button("CSV", () => downloadCsv(`${name}.csv`, columns()));
  made.ariaLabel = `Download as CSV: ${title}`;
  return made;
}

/** The columns of these fields of a list of objects. */
export function columnsOf(records, ...names) {
  return names.map((name) => [name, records.map((record) => record[name])]);
}
