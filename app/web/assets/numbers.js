// Numbers as panelscore/pages/numbers.py and wording.py write them, for tables and axes that change too fast to ask.
// tests/pages/number_cases.py holds both to the same cases.

export const SA_LEVEL = 0.05;
export const MISSING = "–";

const minus = (text) => text.replace("-", "−");
const trimmed = (text) => minus(text.includes(".") ? text.replace(/\.?0*$/, "") : text);
const raised = (exponent) => String(exponent).replace(/./g, (c) => "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"["-0123456789".indexOf(c)]);
const grouped = (text) => text.replace(/\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","));

/** `toFixed` or `toExponential`, but a value exactly halfway goes to the even digit, as in Python: 62.5 gives 62. */
function rounded(value, method, decimals) {
  const longer = value[method](decimals + 1);
  const down = longer.replace(/(?<=[02468])\.?5(?=e|$)/, "");
  const isHalfway = down !== longer && value[method](100).replace(/0+(?=e|$)/, "") === longer;
  return isHalfway ? down : value[method](decimals);
}

function scientific(mantissa, exponent) {
  const power = `10${raised(exponent)}`;
  return /^−?1$/.test(mantissa) ? mantissa.slice(0, -1) + power : `${mantissa}\u202f×\u202f${power}`;
}

/** A value to `digits` significant digits, keeping every digit before the point up to a billion. A year has no comma. */
export function num(value, digits = 3) {
  if (!Number.isFinite(value)) return MISSING;
  if (value === 0) return "0";
  const [mantissa, power] = rounded(value, "toExponential", digits - 1).split("e");
  const exponent = Number(power);
  if (exponent < -4 || exponent >= 9) return scientific(trimmed(mantissa), exponent);
  const text = rounded(value, "toFixed", Math.max(digits - 1 - exponent, 0));
  return trimmed(Math.abs(value) >= 9999.5 ? grouped(text) : text);
}

/** Values with three digits, or as many more as keep different ones apart. */
export function distinct(values) {
  for (let digits = 3; ; digits++) {
    const texts = values.map((value) => num(value, digits));
    if (digits === 17 || new Set(texts).size === new Set(values).size) return texts;
  }
}

export function fixed(value, decimals = 2) {
  if (!Number.isFinite(value) || Math.abs(value) >= 1e9) return num(value);
  return minus(grouped(rounded(value, "toFixed", decimals)).replace(/^-(?=[0.]*$)/, ""));
}

/** A p-value or a like score. With its `log10` it is shown even where the value itself underflows. */
export function probability(value, log10) {
  if (!Number.isFinite(value)) return MISSING;
  if (value >= 0.0495 && value < SA_LEVEL) return distinct([value, SA_LEVEL])[0]; // never rounded up to a pass
  if (value > 0.999 && value < 1) return ">0.999";
  if (value >= 0.001) return fixed(value, value >= 0.01 ? 3 : 4);
  const log = log10 ?? Math.log10(value);
  if (!Number.isFinite(log)) return "0";
  const [mantissa, carry] = rounded(10 ** (log - Math.floor(log)), "toExponential", 1).split("e");
  return scientific(mantissa, Math.floor(log) + Number(carry));
}

/** 0.25 as "25%". Only 0 is shown as 0%, and only 1 as 100%. */
export function percent(share, decimals = 0) {
  if (!Number.isFinite(share)) return MISSING;
  if (Math.abs(share) >= 1e7) {
    const [mantissa, exponent] = rounded(share, "toExponential", 2).split("e"); // a hundred times as much could overflow
    return `${scientific(trimmed(mantissa), Number(exponent) + 2)}%`;
  }
  const [text, step] = [fixed(100 * share, decimals), 10 ** -decimals];
  if (share > 0 && text === fixed(0, decimals)) return `<${fixed(step, decimals)}%`;
  if (share < 1 && text === fixed(100, decimals)) return `>${fixed(100 - step, decimals)}%`;
  return `${text}%`;
}

/** A quantile level with all its digits: 0.025 as "2.5%". */
export const level = (probability) => `${num(100 * probability, 10)}%`;

export const plural = (count, noun, many = `${noun}s`) => `${fixed(count, 0)} ${count === 1 ? noun : many}`;

/** Each name once: "A, B and C", or the first `most` "and 5 more". */
export function listing(names, most = 5) {
  const all = [...new Set(names)];
  const shown = all.length > most + 1 ? [...all.slice(0, most), `${fixed(all.length - most, 0)} more`] : all;
  return shown.length > 1 ? `${shown.slice(0, -1).join(", ")} and ${shown.at(-1)}` : shown.join("");
}

/** Text on one line and cut in the middle, since long ids often differ only at the end. */
export function shorten(text, limit) {
  const [letters, tail] = [[...text.replace(/\s+/g, " ")], Math.floor(limit / 3)];
  const kept =
    letters.length <= limit ? letters : [...letters.slice(0, limit - tail - 1), "…", ...letters.slice(-tail)];
  return kept.join("");
}
