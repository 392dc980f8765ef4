// The charts by date and by time of day.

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

// The series have one more point than there are dates: the next day.
function drawOutlook({ symbols, dates, level, ...series }, row) {
  const [outcome, forecast, lower, upper] = ["outcome", "forecast", "lower", "upper"].map(
    (name) => series[name][row],
  );
  const xs = range(dates.length + 1).map((i) => i + 0.5), span = `${percent(level)} range`;
  const keys = { small: "Outcome", line: "Forecast", band: span, dot: "Next day" };
  setCaption($("#outlook"), { heading: `${symbols[row]}: ${percent(forecast.at(-1))} next` }, keys);
  chart($("#outlook"), {
    across: { domain: [0, xs.length], ticks: (width) => dateTicks(dates, width) },
    xs,
    up: fromZero(extent(outcome, upper)[1], percent),
    marks: (draw) => [
      draw.band(xs, lower, upper),
      draw.dots("dot small", xs, outcome),
      draw.line("line thin", xs, forecast),
      draw.dots("dot", xs.slice(-1), forecast.slice(-1)),
    ],
    tip: (i) => [
      i < dates.length ? isoDate(dates[i]) : "Next day",
      outcome[i] && `Outcome ${percent(outcome[i])}`,
      forecast[i] && `Forecast ${percent(forecast[i])}, ${percent(lower[i])} to ${percent(upper[i])}`,
    ],
  });
}
