// Elements, numbers, dates and axis ticks. Text always enters the page as text, never as markup.

const $ = (selector, root = document) => root.querySelector(selector);
const range = (count) => Array.from({ length: count }, (_, i) => i);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const bytesOf = (base64) => {
  const text = atob(base64), bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
};

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}
const html = (name, attributes = {}, ...children) =>
  filled(document.createElement(name), attributes, children);
const svg = (name, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", name), attributes, children);

function extent(...arrays) {
  let low = Infinity, high = -Infinity;
  for (const values of arrays) {
    for (const value of values) {
      if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
    }
  }
  return [low, high];
}

const count = (number) => number.toLocaleString("en-US");
const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
const plain = (number) => String(Number(number.toPrecision(3)));
const percent = (share) => (Number.isNaN(share) ? "n/a" : `${plain(100 * share)}%`);
const signed = (share) => (share > 0 ? "+" : "") + percent(share);

const DAY = 86400;
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const isoDate = (days) => new Date(days * DAY * 1000).toISOString().slice(0, 10);
const clock = (seconds) =>
  new Date(Math.round(seconds) * 1000).toISOString().slice(11, 19).replace(/:00$/, "");

// A tick is [value, label].
function multiples(low, high, step, label) {
  const first = Math.ceil(low / step - 1e-9), last = Math.floor(high / step + 1e-9);
  return range(last - first + 1).map((i) => [(first + i) * step, label((first + i) * step)]);
}

function roundTicks([low, high], label, most = 5) {
  const least = (high - low) / most, unit = 10 ** Math.floor(Math.log10(least));
  return multiples(low, high, unit * [1, 2, 5, 10].find((n) => n * unit >= least), label);
}

function clockTicks([low, high], width) {
  const steps = [1, 5, 15, 60, 300, 900, 1800, 3600, 7200, 10800, 14400, 21600];
  const step = steps.find((seconds) => ((high - low) / seconds) * 52 <= width) ?? DAY / 2;
  return multiples(low, high, step, clock);
}

// Dates are evenly spaced, so that weekends leave no gaps: date i covers i to i + 1.
function dateTicks(dates, width) {
  const most = Math.max(Math.floor(width / 72), 2), iso = Array.from(dates, isoDate);
  const month = (i) => 12 * iso[i].slice(0, 4) + (iso[i].slice(5, 7) - 1);
  const name = (i) => MONTHS[month(i) % 12];
  if (month(iso.length - 1) - month(0) < 3) {
    const step = Math.ceil(iso.length / most);
    const chosen = range(iso.length).filter((i) => i % step === 0);
    return chosen.map((i) => [i + 0.5, `${Number(iso[i].slice(8))} ${name(i)}`]);
  }
  for (let choice = 0; ; choice++) {
    const step = [1, 2, 3, 6, 12, 24, 60][choice] ?? 120 * choice;
    const period = (i) => Math.floor(month(i) / step);
    const firsts = range(iso.length).filter((i) => i > 0 && period(i) !== period(i - 1));
    const label = (i) => (step < 12 ? `${name(i)} ` : "") + iso[i].slice(0, 4);
    if (firsts.length <= most) return firsts.map((i) => [i, label(i)]);
  }
}
