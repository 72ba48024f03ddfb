// Figures as text. One notation for all readers, the one in which figures are also typed.

const MISSING = "–";

function written(value, options) {
  if (value === null || value === undefined) return MISSING;
  const text = new Intl.NumberFormat("en-US", { signDisplay: "negative", ...options }).format(value);
  const [digits, exponent] = text.replaceAll("-", "−").split("E");
  // Not 4.35e−43, which a hasty eye takes for 4.35.
  return exponent ? `${digits} × 10${exponent.replace(/./g, (sign) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[sign] ?? "⁻")}` : digits;
}

/** To `digits` significant digits, but never rounding the whole part. */
export function number(value, digits = 3) {
  const size = Math.abs(value);
  if (size && (size < 1e-5 || size >= 1e15)) {
    return written(value, { notation: "scientific", maximumSignificantDigits: digits });
  }
  return written(value, size >= 10 ** digits ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits });
}

export function fixed(value, decimals = 2) {
  return written(value, { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
}

/** Of a fraction: 0.001 is 0.1%. */
export function percent(fraction, digits = 3) {
  return fraction === null || fraction === undefined ? MISSING : `${number(100 * fraction, digits)}%`;
}

/** For a column of figures, which should align. */
export function fixedPercent(fraction, decimals = 2) {
  return written(fraction, { style: "percent", minimumFractionDigits: decimals, maximumFractionDigits: decimals });
}

export function amount(value) {
  const size = Math.abs(value);
  if (size >= 1 && size < 1e15) return fixed(value, size < 1000 ? 2 : 0);
  return number(value, 3);
}

/** A standard error, of which more than two digits say nothing. */
export function plusOrMinus(error) {
  return `±\u00a0${number(error, 2)}`;
}

export function signedAmount(value) {
  return (value > 0 ? "+" : "") + amount(value);
}

export function multiplier(value) {
  return value === null ? "no bound" : fixed(value);
}

export function interval([lower, upper]) {
  return `${multiplier(lower)} to ${multiplier(upper)}`;
}

export function pValue(test) {
  return test?.p_value < 0.001 && test.p_value !== null ? "< 0.001" : fixed(test?.p_value, 3);
}

export function count(value, noun, plural = `${noun}s`) {
  return `${fixed(value, 0)} ${value === 1 ? noun : plural}`;
}

/** Of a request's `series`. */
export function seriesName({ id, basket }) {
  return id ?? basket.map(({ series, weight }) => `${percent(weight)} ${series.id}`).join(" + ");
}

const PERIODS = { daily: ["trading day", 252], weekly: ["week", 52], monthly: ["month", 12] };

export function periodName(rebalance) {
  return PERIODS[rebalance]?.[0] ?? "period";
}

/** How often an event with this probability in each period comes: "about once in 19 years". */
export function howOften(probability, rebalance) {
  const years = 1 / probability / PERIODS[rebalance]?.[1];
  const [wait, unit] = years >= 2 ? [years, "year"] : [1 / probability, periodName(rebalance)];
  if (wait >= 1e5) return `less than once in ${count(1e5, unit)}`;
  return `about once in ${count(Math.round(Number(wait.toPrecision(2))), unit)}`;
}
