// The page's charts, but for the heat map.

function overDates(dates) {
  const across = { domain: [0, dates.length], ticks: (width) => dateTicks(dates, width) };
  return { across, xs: range(dates.length).map((i) => i + 0.5) };
}

function drawShare({ dates, byDate, alpha }) {
  if (!$("#share")) return;
  const { share, average, cojumps, jumped, tested } = byDate, { across, xs } = overDates(dates);
  if (!tested.some(Boolean)) return nothingToDraw($("#share"), "No date could be tested.");
  const high = Math.min(1.1 * extent(share, [4 * alpha])[1], 1), ticks = [];
  for (const value of [0, 0.001, 0.01, 0.02, 0.05, 0.1, 0.25, 0.5, 1]) {
    const room = Math.sqrt(value) - Math.sqrt(ticks.at(-1)?.[0] ?? 0) > 0.09 * Math.sqrt(high);
    if (value <= high && (room || !value)) ticks.push([value, percent(value)]);
  }
  chart($("#share"), {
    across,
    xs,
    up: { domain: [0, high], bend: Math.sqrt, ticks },
    marks: (draw) => [
      draw.bars(xs, share, 1),
      draw.line("dash", across.domain, [alpha, alpha]),
      draw.line("line", xs, average ?? []),
      draw.dots("dot", xs, share.map((value, i) => (cojumps[i] ? value : NaN))),
    ],
    tip: (i) => [
      isoDate(dates[i]),
      `${count(jumped[i])} of ${count(tested[i])} jumped (${percent(share[i])})`,
      cojumps[i] && counted(cojumps[i], "cojump"),
    ],
  });
}

function drawQuality({ dates, byDate: { zeros, untested } }) {
  if (!$("#zeros")) return;
  const { across, xs } = overDates(dates);
  chart($("#zeros"), {
    across,
    xs,
    up: fromZero(extent(zeros, untested, [0.01])[1], percent),
    marks: (draw) => [draw.bars(xs, untested, 1), draw.line("line thin", xs, zeros)],
    tip: (i) => [
      isoDate(dates[i]),
      `${percent(zeros[i])} of returns are zero`,
      `${percent(untested[i])} of symbols untested`,
    ],
  });
}

function drawTimeOfDay({ day: { edges, labels, ticks, name, profile, rate } }) {
  const [low, median, high] = profile, domain = [0, edges.at(-1)];
  const xs = labels.map((_, i) => (edges[i] + edges[i + 1]) / 2);
  const numbered = roundTicks(domain, String, Math.min(domain[1], 6));
  const across = { domain, name, ticks: () => ticks ?? numbered };
  const times = (value) => (Number.isNaN(value) ? "n/a" : `${plain(value)}×`);
  if (!median.some((value) => value > 0)) nothingToDraw($("#profile"), "No profile was estimated.");
  else {
    chart($("#profile"), {
      across,
      xs,
      up: fromZero(extent(high)[1], times),
      marks: (draw) => [draw.band(xs, low, high), draw.line("line", xs, median)],
      tip: (i) => [labels[i], `${times(median[i])} the day's usual volatility`],
    });
  }
  if (!rate.some((value) => value > 0)) nothingToDraw($("#jump-times"), "No jump was found.");
  else {
    chart($("#jump-times"), {
      across,
      xs,
      up: fromZero(extent(rate)[1], percent),
      marks: (draw) => [draw.bars(xs, rate, edges[1])],
      tip: (i) => [labels[i], `${percent(rate[i])} of returns are jumps`],
    });
  }
}

function drawSignature({ signature: { lengths: xs, labels, volatility } }) {
  if (xs.length < 2 || !(volatility[0] > 0)) return $("#volatility").remove();
  const domain = [0.9 * xs[0], 1.1 * xs.at(-1)];
  const ticks = () => labels.map((label, i) => [xs[i], label]);
  chart($("#volatility"), {
    across: { domain, bend: Math.log, ticks, name: "Length of a return" },
    xs,
    up: fromZero(extent(volatility)[1], percent),
    marks: (draw) => [draw.line("line", xs, volatility), draw.dots("dot plain", xs, volatility)],
    tip: (i) => [labels[i], `${percent(volatility[i])} a day`],
  });
}

function dayOf(paths, i) {
  const part = (name) => paths[name].subarray(paths.offsets[i], paths.offsets[i + 1]);
  const day = { symbol: paths.symbols[i], times: part("times"), values: part("values") };
  const [start, end, size] = [paths.starts[i], paths.ends[i], paths.returns[i]];
  const first = Math.max(day.times.findIndex((time) => time >= start - 0.01), 0);
  const jump = [day.times, day.values].map((values) => values.subarray(first, first + 2));
  return { ...day, date: paths.dates[i], start, end, size, jump };
}

// With each price measured from just before the jump, a cojump's paths meet there and fan out.
function fromJump(day) {
  const shifted = (values) => values.map((value) => value - day.jump[1][0]);
  return { ...day, values: shifted(day.values), jump: [day.jump[0], shifted(day.jump[1])] };
}

function padded([low, high], part) {
  const margin = part * (high - low || 1);
  return [low - margin, high + margin];
}

const dayMarks = (draw, day, style) => [
  draw.line(style, day.times, day.values),
  draw.line(`leap ${day.size > 0 ? "up" : "down"}`, ...day.jump),
];

function drawDays(figure, days, heading, detail) {
  const [first] = days, style = days.length > 1 ? "line thin faint" : "line thin";
  const hours = padded(extent(...days.map((day) => day.times)), 0.01);
  const domain = padded(extent(...days.map((day) => day.values)), 0.06);
  const valueAt = (day, time) => day.values[day.times.findLastIndex((at) => at <= time)] ?? NaN;
  const date = isoDate(first.date + first.start / DAY);
  const words = `${date}, ${clock(first.start)} to ${clock(first.end)}. ${detail}`;
  $("figcaption", figure).replaceChildren(html("b", {}, heading), html("span", {}, words));
  chart(figure, {
    across: { domain: hours, ticks: (width) => clockTicks(hours, width) },
    xs: first.times,
    up: { domain, ticks: roundTicks(domain, signed, 6) },
    marks: (draw) => days.flatMap((day) => dayMarks(draw, day, style)),
    tip: (i) => [
      clock(first.times[i]),
      ...days.map((day) => `${day.symbol} ${signed(valueAt(day, first.times[i]))}`),
    ],
  });
}

function sparkline(days) {
  const x = scale(padded(extent(...days.map((day) => day.times)), 0.03), 0, 72);
  const y = scale(padded(extent(...days.map((day) => day.values)), 0.1), 22, 0);
  const marks = days.flatMap((day) => dayMarks(pen(x, y), day, "line faint"));
  return svg("svg", { viewBox: "0 0 72 22", class: "spark", "aria-hidden": true }, ...marks);
}
