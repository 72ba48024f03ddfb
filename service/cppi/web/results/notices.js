// The service's warnings, dealt out to the figures that they concern.

import { html, prose } from "../dom.js";
import { percent } from "../format.js";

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
  "stale_series",
  "suspect_jump",
  "suspect_unit",
  "trading_week",
  "uneven_frequency",
];

// True of the method whatever the inputs. In yellow they would teach the user to pass over real warnings.
const REMARKS = ["historical_volatility", "overlapping_launches"];

/** One that `isRemark` is shown as a plain note. */
export function noticeList(warnings) {
  const item = ({ code, message, isRemark = REMARKS.includes(code) }) =>
    html(
      isRemark ? "li.remark" : "li.warning",
      { "data-code": code },
      html("span.unseen", isRemark ? "Note: " : "Warning: "),
      prose(inPercent(message)),
    );
  return warnings.length > 0 && html("ul.notices", warnings.map(item));
}

/** The user is told to enter this yield, and its field takes a percentage. */
function inPercent(message) {
  return message.replace(/(?<=dividend yield of )-?\d+(\.\d+)?(e-\d+)?/, (fraction) => percent(Number(fraction)));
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
