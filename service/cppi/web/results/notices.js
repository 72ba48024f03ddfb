// The service's warnings, dealt out to the figures that they concern.

import { html, prose } from "../dom.js";

const ABOUT_DATA = [
  "basket_ends_early",
  "breach_across_gap",
  "cache_unavailable",
  "data_gap",
  "few_common_dates",
  "future_date",
  "missing_prices",
  "mixed_frequencies",
  "partial_period",
  "stale_prices",
  "suspect_jump",
  "suspect_unit",
  "trading_week",
  "uneven_frequency",
];

export function noticeList(warnings) {
  const item = ({ code, message }) =>
    html("li", { "data-code": code }, html("span.unseen", "Warning: "), prose(message));
  return warnings.length > 0 && html("ul.notices", warnings.map(item));
}

/** Each warning is taken once. The main figure takes the `rest`, so that a code unknown here is still shown. */
export class Notices {
  constructor(warnings) {
    this.left = warnings;
  }

  takeWhere(concerns) {
    const taken = this.left.filter(concerns);
    this.left = this.left.filter((warning) => !taken.includes(warning));
    return noticeList(taken);
  }

  take(...codes) {
    return this.takeWhere(({ code }) => codes.includes(code));
  }

  aboutData() {
    return this.take(...ABOUT_DATA);
  }

  rest() {
    return this.takeWhere(() => true);
  }
}
