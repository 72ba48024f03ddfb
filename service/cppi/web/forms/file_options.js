// What can be said about a file that does not speak for itself.

import { Choice, numberField, percentField, TextField } from "./fields.js";
import { Group } from "./groups.js";

const optional = "From the file";
const choice = (name, label, choices) => new Choice({ name, label, choices: { "": optional, ...choices } });
const text = (name, label, options) => new TextField({ name, label, optional, ...options });

function formatGroup() {
  return new Group({ label: "Format of the file", folded: true }, [
    choice("date_order", "Order of dates", {
      dmy: "Day, month, year",
      mdy: "Month, day, year",
      ymd: "Year, month, day",
      ym: "Year, month",
    }),
    choice("decimal", "Decimal mark", { point: "Point", comma: "Comma" }),
    text("sheet", "Sheet"),
    text("member", "File in the archive"),
    text("encoding", "Encoding"),
  ]);
}

export function seriesOptions() {
  return [
    text("column", "Column"),
    text("date_column", "Column of dates"),
    text("reinvest", "Payouts to reinvest", { optional: "None", hint: "Their column" }),
    text("timezone", "Market's time zone", { optional: "As written", hint: "Such as Australia/Sydney" }),
    choice("kind", "The values are", { prices: "Prices", returns: "Returns" }),
    choice("unit", "A return of 1% is written", { fraction: "0.01", percent: "1" }),
    choice("compounding", "Returns are", { simple: "Simple", log: "Logarithmic" }),
    formatGroup(),
  ];
}

export function surfaceOptions() {
  return [
    text("as_of", "Quoted on", { type: "date" }),
    numberField("spot", "Spot price", { optional }),
    percentField("rate", "Safe rate", { optional, hint: "A year, continuous" }),
    percentField("dividend_yield", "Dividend yield", { optional, hint: "A year" }),
    formatGroup(),
  ];
}
