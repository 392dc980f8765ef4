// The price through the day of a jump.

function dayOf(paths, i) {
  const part = (name) => paths[name].subarray(paths.offsets[i], paths.offsets[i + 1]);
  const day = { symbol: paths.symbols[i], times: part("times"), values: part("values") };
  const start = paths.starts[i], size = paths.returns[i];
  const first = Math.max(day.times.findIndex((time) => time >= start - 0.01), 0);
  const jump = [day.times, day.values].map((values) => values.subarray(first, first + 2));
  return { ...day, spreads: part("spreads"), size, jump };
}

// With each price measured from just before the jump, a cojump's paths meet there and fan out.
function fromJump(day) {
  const shifted = (values) => values.map((value) => value - day.jump[1][0]);
  return { ...day, values: shifted(day.values), jump: [day.jump[0], shifted(day.jump[1])] };
}

const dayMarks = (draw, day, style) => [
  draw.line(style, day.times, day.values),
  draw.line(`leap ${day.size > 0 ? "up" : "down"}`, ...day.jump),
];

// A box for each step, around the price that it starts from: an ordinary step ends inside it.
function bandOf({ times, values, spreads }, deviations) {
  const starts = range(2 * times.length - 2).map((i) => i >> 1);
  const side = (sign) => starts.map((i) => values[i] + sign * deviations * spreads[i]);
  return [starts.map((i, corner) => times[i + (corner & 1)]), side(-1), side(1)];
}

function drawDays(figure, days, picture, { deviations, market }) {
  const [first] = days, alone = first?.spreads.length, keys = {};
  if (!first) {
    setCaption(figure, picture, keys);
    const plot = $(".plot", figure);
    const words = html("p", { class: "empty" }, picture.instead);
    return keepPainted(plot, () => plot.replaceChildren(words));
  }
  const band = bandOf(first, deviations), isMarket = (day) => !alone && day.symbol === market;
  const style = (day) => `line thin ${isMarket(day) ? "lead" : days.length > 1 ? "faint" : ""}`;
  keys.line = alone ? "Log return since the open" : "Log prices, 0 before the jump";
  if (band[1].some(Number.isFinite)) keys.band = `Spot volatility, ±${deviations} sd a step`;
  if (days.some(isMarket)) keys["line lead"] = market;
  setCaption(figure, picture, keys);
  const hours = padded(extent(...days.map((day) => day.times)), 0.01);
  const domain = padded(extent(band[1], band[2], ...days.map((day) => day.values)), 0.06);
  const valueAt = (day, time) => day.values[day.times.findLastIndex((at) => at <= time)] ?? NaN;
  chart(figure, {
    across: { domain: hours, ticks: (width) => clockTicks(hours, width) },
    xs: first.times,
    up: { domain, ticks: roundTicks(domain, signed, 6) },
    marks: (draw) => [draw.band(...band), ...days.flatMap((day) => dayMarks(draw, day, style(day)))],
    tip: (i) => [
      clock(first.times[i]),
      ...days.map((day) => `${day.symbol} ${signed(valueAt(day, first.times[i]))}`),
      first.spreads[i] && `Spot volatility ${percent(first.spreads[i])}`,
    ],
  });
}

function sparkline(days) {
  if (!days.length) return "";
  const x = scale(padded(extent(...days.map((day) => day.times)), 0.03), 0, 72);
  const y = scale(padded(extent(...days.map((day) => day.values)), 0.1), 22, 0);
  const marks = days.flatMap((day) => dayMarks(pen(x, y), day, "line faint"));
  return svg("svg", { viewBox: "0 0 72 22", class: "spark", "aria-hidden": true }, ...marks);
}
