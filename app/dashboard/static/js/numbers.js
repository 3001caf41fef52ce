// Numbers as people type them, and as the page prints them.

const PLAIN = /^[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?$/i;
const COULD_BE_THOUSANDS = /^[+-]?[1-9]\d{0,2},\d{3}$/;

/** Takes a decimal point or a decimal comma, and never guesses: a misread reading can void a certificate. */
export function parseNumber(typed) {
  const text = typed.trim().replaceAll("−", "-");
  if (COULD_BE_THOUSANDS.test(text)) {
    const [decimal, whole] = [text.replace(",", "."), text.replace(",", "")];
    throw new RangeError(`“${text}” could be ${decimal} or ${whole}; type one of those.`);
  }
  const value = PLAIN.test(text) ? Number(text.replace(",", ".")) : NaN;
  if (!Number.isFinite(value)) {
    throw new RangeError(`“${text}” is not a number; type it as 4.9 or 4,9, with no unit or grouping.`);
  }
  return value;
}

export function number(value, digits = 5) {
  if (value == null) return "–";
  if (typeof value === "string") return value;
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  return (size >= 1e7 || (size > 0 && size < 1e-4) ? rounded.toExponential() : String(rounded)).replace(/^-/, "−");
}

export const count = (amount, noun) => `${amount.toLocaleString("en")} ${noun}${amount === 1 ? "" : "s"}`;
