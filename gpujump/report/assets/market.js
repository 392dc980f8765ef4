// The time lines of the market's jumps and of overnight gaps, and the symbols' betas.

// Puts each [x, y, text] beside its point, on a side where no earlier one is in the way.
function pointLabels(labels, { left, right }) {
  const taken = [], letters = Math.floor((right - left) / 2 / LETTER);
  return labels.flatMap(([x, y, whole]) => {
    const text = whole.length > letters ? `${whole.slice(0, letters - 1)}…` : whole;
    const width = text.length * LETTER, level = taken.filter((box) => Math.abs(box.y - y) < 14);
    const free = (from, to) =>
      left <= from && to <= right && !level.some((box) => box.from < to && from < box.to);
    const from = [x + 7, x - 7 - width].find((from) => free(from, from + width));
    if (from === undefined) return [];
    const to = from + width, before = from < x;
    taken.push({ from, to, y });
    const place = { x: before ? to : from, y: y + 4, "text-anchor": before ? "end" : "start" };
    return svg("text", { class: "label", ...place }, text);
  });
}

function signedStems(draw, xs, sizes) {
  return [["up", 1], ["down", -1]].flatMap(([style, sign]) => {
    const ys = sizes.map((size) => (size * sign > 0 ? size : NaN));
    return [draw.stems(`stem ${style}`, xs, ys), draw.dots(`dot head ${style}`, xs, ys)];
  });
}

function drawMarket({ dates, events, byDate: { market_jump: sizes, market_jumps: counts } }) {
  if (!$("#market-line")) return;
  const { across, xs } = overDates(dates), domain = padded(extent(sizes, [0]), 0.1);
  const jumped = range(dates.length).filter((i) => counts[i]), eventOf = new Map(events);
  $("#market-line figcaption").replaceChildren("The market's largest jump of each date");
  chart($("#market-line"), {
    across,
    xs: jumped.map((i) => xs[i]),
    up: { domain, ticks: roundTicks(domain, signed) },
    marks: (draw, frame) => [
      draw.line("axis", across.domain, [0, 0]),
      ...signedStems(draw, xs, sizes),
      ...pointLabels(events.map(([i, text]) => [draw.x(xs[i]), draw.y(sizes[i]), text]), frame),
    ],
    tip: (nearest, i = jumped[nearest]) => [
      isoDate(dates[i]),
      signed(sizes[i]) + (counts[i] > 1 ? `, the largest of ${counts[i]}` : ""),
      eventOf.get(i),
    ],
  });
}

const NAMED_GAPS = 8, NAMED_BETAS = 15;

function drawGaps({ dates, gaps, byDate: { splits } }) {
  if (!$("#gap-dates")) return;
  const { across, xs: days } = overDates(dates);
  const xs = gaps.map(([date]) => days[date]), ys = gaps.map(([, size]) => size);
  const domain = padded(extent(ys, [0]), 0.06);
  const label = (draw, i) => [draw.x(xs[i]), draw.y(ys[i]), gaps[i][2]];
  chart($("#gap-dates"), {
    across,
    xs,
    ys,
    up: { domain, ticks: roundTicks(domain, signed, 6) },
    marks: (draw, frame) => [
      draw.line("axis", across.domain, [0, 0]),
      ...signedStems(draw, xs, ys),
      draw.dots("dot plain", days, splits.map((count) => (count ? 0 : NaN))),
      ...pointLabels(range(Math.min(gaps.length, NAMED_GAPS)).map((i) => label(draw, i)), frame),
    ],
    tip: (i) => [`${gaps[i][2]} ${signed(ys[i])}`, isoDate(dates[gaps[i][0]]), gaps[i][3]],
  });
}

function drawBetas({ symbols, betas: { rows, continuous, jump } }, chosen) {
  const known = range(rows.length).filter((i) => Number.isFinite(jump[i]));
  // A few wild estimates must not squeeze the rest: they are drawn on the edge.
  const sorted = Float32Array.from(known.flatMap((i) => [continuous[i], jump[i]])).sort();
  const wild = Math.floor(sorted.length / 400), own = [continuous[chosen], jump[chosen]];
  const [low, high] = extent([sorted[wild], sorted.at(-1 - wild)], own);
  const domain = padded([low, high], 0.08), ticks = roundTicks(domain, plain, 6);
  const [xs, ys] = [continuous, jump].map((all) => known.map((i) => clamp(all[i], ...domain)));
  const named = known.length > NAMED_BETAS ? [] : known.filter((i) => i !== chosen);
  const name = (i) => symbols[rows[i]];
  const keys = { dot: name(chosen), dash: "Equal betas" };
  setCaption($("#beta-plot"), { heading: "Jump beta" }, keys);
  chart($("#beta-plot"), {
    across: { domain, ticks: () => ticks, name: "Continuous beta" },
    up: { domain, ticks },
    xs,
    ys,
    marks: (draw, frame) => [
      draw.line("dash", domain, domain),
      draw.dots(`dot plain ${known.length > 100 ? "many" : ""}`, xs, ys),
      draw.dots("dot", [own[0]], [own[1]]),
      ...pointLabels(
        [chosen, ...named]
          .filter((i) => Number.isFinite(jump[i]))
          .map((i) => [draw.x(continuous[i]), draw.y(jump[i]), name(i)]),
        frame,
      ),
    ],
    tip: (nearest, i = known[nearest]) => [
      name(i),
      `Continuous beta ${plain(continuous[i])}`,
      `Jump beta ${plain(jump[i])}`,
    ],
  });
}
