// The market in which a guarantee is priced, or a horizon's risk is measured.

import { count, number } from "../format.js";
import { catalogue } from "../service/catalogue.js";
import { Choice, numberField, percentField } from "./fields.js";
import { Group } from "./groups.js";
import { modelledSeries } from "./series.js";
import { DropZone, Picker } from "./stored.js";

export const MARKETS = {
  fitted: "Fitted to a series",
  implied: "Implied by option prices",
  gbm: "Geometric Brownian motion",
  merton: "Merton's jumps",
  kou: "Kou's jumps",
  heston: "Heston's stochastic volatility",
  bates: "Bates: Heston with jumps",
  fbm: "Fractional Brownian motion",
};
export const OPTION_MODELS = { bates: "Bates", heston: "Heston", merton: "Merton", kou: "Kou" };

export function marketChoice() {
  const type = new Choice({ name: "type", label: "Prices follow", choices: MARKETS, wide: true });
  // Whoever drops a chain wants the market that it implies.
  catalogue.surfaces.addEventListener("upload", () => type.input.closest(".view").hidden || type.restore("implied"));
  return type;
}

function described({ quotes, expiries, as_of, spot }) {
  const size = `${count(quotes, "quote")} of ${as_of}, ${count(expiries.length, "expiry", "expiries")}.`;
  return spot ? `${size} Spot: ${number(spot, 6)}.` : size;
}

/** `type` is a `marketChoice`. `more` are further parts of every market. */
export function marketGroup(type, ...more) {
  const is = (...types) => () => types.includes(type.value);
  const under = (types, parts) => new Group({ when: is(...types) }, parts);
  return new Group({ name: "market" }, [
    type,
    under(["implied"], [
      new Picker({ name: "surface.id", label: "Option chain", shelf: catalogue.surfaces, described }),
      new Choice({ name: "model", label: "Calibrated model", choices: OPTION_MODELS, wide: true }),
    ]),
    new DropZone(catalogue.surfaces, "Drop an option chain, or ", "choose one"),
    under(["fitted"], [
      ...modelledSeries(),
      percentField("volatility_scale", "Volatility scale", { value: 1, hint: "Of the fitted one" }),
    ]),
    under(["gbm", "merton", "kou", "heston", "bates", "fbm"], [
      percentField("volatility", "Volatility", { value: 0.2, hint: "A year" }),
      numberField("intensity", "Jumps a year", { value: 0.3, when: is("merton", "kou", "bates") }),
    ]),
    under(["heston", "bates"], [
      percentField("long_run_volatility", "Long-run volatility", { value: 0.2, hint: "A year" }),
      numberField("mean_reversion", "Variance's reversion", { value: 2.5, hint: "A year" }),
      percentField("vol_of_vol", "Vol of vol", { value: 0.8 }),
      percentField("correlation", "Price-vol correlation", { value: -0.7, range: [-0.9, 0] }),
    ]),
    under(["merton", "bates"], [
      percentField("jump_mean", "Mean log jump", { value: -0.15 }),
      percentField("jump_volatility", "Jump volatility", { value: 0.1 }),
    ]),
    under(["kou"], [
      percentField("down_mean", "Mean log jump down", { value: 0.1 }),
      percentField("up_mean", "Mean log jump up", { value: 0.05 }),
      percentField("down_probability", "Jumps that go down", { value: 0.6 }),
    ]),
    under(["fbm"], [
      numberField("hurst", "Hurst exponent", { value: 0.6, range: [0.3, 0.9] }),
      new Choice({ name: "convention", label: "Convention", choices: { wick: "Wick", pathwise: "Pathwise" } }),
    ]),
    percentField("dividend_yield", "Dividend yield", {
      optional: "None",
      hint: "That the fund forgoes",
      range: [0, 0.04],
    }),
    ...more,
  ]);
}
