// A fund as it stands today.

import { amountField, Choice, numberField } from "./fields.js";
import { Group } from "./groups.js";
import { termSheetGroup } from "./product_terms.js";
import { limitFields } from "./terms.js";

const VALUE = 10_000_000;

export function portfolioGroup() {
  const kind = new Choice({ label: "Protection", choices: { floor: "Floor today", guarantee: "Due later" } });
  const isDueLater = () => kind.value === "guarantee";
  return new Group({ name: "portfolio", label: "Portfolio" }, [
    amountField("value", "Value", { value: VALUE }),
    amountField("exposure", "Exposure now", { value: 0.4 * VALUE }),
    kind,
    amountField("floor", "Floor", { value: 0.9 * VALUE, when: () => !isDueLater() }),
    amountField("guarantee", "Amount due", { value: VALUE, when: isDueLater }),
    numberField("years_left", "Years left", { value: 5, when: isDueLater }),
    new Group({ label: "Limits of the mandate", folded: true }, limitFields()),
    // A coupon would be refused at once, since a floor gives it no end.
    termSheetGroup(VALUE, "contribution"),
  ]);
}
