// Axes, marks and tooltips, drawn again whenever a plot changes width.

const LETTER = 6.6; // about the width of an axis label's character, in pixels
const tooltip = document.body.appendChild(html("div", { id: "tooltip", hidden: "" }));
const painters = new Map();
const resizing = new ResizeObserver((entries) => {
  for (const { target } of entries) {
    const { paint, width } = painters.get(target);
    if (target.clientWidth !== width) keepPainted(target, paint);
  }
});

function keepPainted(plot, paint) {
  if (!painters.has(plot)) resizing.observe(plot);
  painters.set(plot, { paint, width: plot.clientWidth });
  paint();
}

function showTooltip(event, lines) {
  tooltip.hidden = !lines;
  if (!lines) return;
  const rows = lines.filter(Boolean).map((line, i) => html(i ? "div" : "b", {}, line));
  tooltip.replaceChildren(...rows);
  const { offsetWidth: width, offsetHeight: height } = tooltip;
  tooltip.style.left = `${clamp(event.clientX - width / 2, 4, innerWidth - width - 20)}px`;
  tooltip.style.top = `${Math.max(event.clientY - height - 16, 4)}px`;
}
addEventListener("scroll", () => showTooltip());

function scale([low, high], from, to, bend = (value) => value) {
  return (value) => from + ((bend(value) - bend(low)) / (bend(high) - bend(low))) * (to - from);
}

// Leaves out a label that would touch the one before it, and keeps all inside the plot.
function bottomLabels(ticks, x, y, width) {
  let taken = -Infinity;
  return ticks.flatMap(([value, label]) => {
    const half = (label.length * LETTER) / 2, middle = clamp(x(value), half, width - half);
    if (middle - half < taken + 4) return [];
    taken = middle + half;
    const tick = svg("path", { class: "axis", d: `M${x(value)},${y}v4` });
    return [tick, svg("text", { x: middle, y: y + 17, "text-anchor": "middle" }, label)];
  });
}

const leftLabel = (label, x, y) => svg("text", { x: x - 7, y: y + 4, "text-anchor": "end" }, label);

// The marks that a chart can hold, in its own units. A NaN leaves a gap.
function pen(x, y) {
  const point = (a, b) => `${x(a).toFixed(1)},${y(b).toFixed(1)}`;
  const dot = (a, b) => `M${point(a, b)}h0`;
  const path = (style, d) => svg("path", { class: style, d });
  const known = (values) => range(values.length).filter((i) => Number.isFinite(values[i]));
  return {
    x,
    y,
    line(style, xs, ys) {
      const step = (i) =>
        Number.isFinite(ys[i - 1]) ? `L${point(xs[i], ys[i])}` : dot(xs[i], ys[i]);
      return path(style, known(ys).map(step).join(""));
    },
    band(xs, lows, highs) {
      const runs = [];
      for (const i of known(lows)) {
        if (!Number.isFinite(lows[i - 1])) runs.push([]);
        runs.at(-1).push(i);
      }
      const edge = (run, ys) => run.map((i) => point(xs[i], ys[i]));
      const around = (run) => `M${[...edge(run, lows), ...edge(run, highs).reverse()].join("L")}Z`;
      return path("band", runs.map(around).join(""));
    },
    bars(xs, ys, width) {
      const tall = known(ys).filter((i) => ys[i] > 0);
      const bar = (i) => `M${point(xs[i], 0)}V${y(ys[i]).toFixed(1)}`;
      const bars = path("bar", tall.map(bar).join(""));
      const pitch = x(width) - x(0); // narrow bars touch, since gaps under a pixel shimmer
      bars.style.strokeWidth = pitch > 3 ? Math.min(0.8 * pitch, 48) : Math.max(pitch, 0.8);
      return bars;
    },
    stems: (style, xs, ys) =>
      path(style, known(ys).map((i) => `M${point(xs[i], 0)}L${point(xs[i], ys[i])}`).join("")),
    dots: (style, xs, ys) => path(style, known(ys).map((i) => dot(xs[i], ys[i])).join("")),
  };
}

// An axis is {domain, ticks, bend?, name?}; across, `ticks` is a function of the width.
// `tip(i)` gives the tooltip's lines for the nearest of the positions `xs`, and `ys` if given.
function chart(figure, { across, up, marks, xs, ys, tip }) {
  const plot = $(".plot", figure);
  keepPainted(plot, () => {
    const { clientWidth: width, clientHeight: height } = plot;
    const left = 18 + LETTER * Math.max(4, ...up.ticks.map(([, label]) => label.length));
    const bottom = height - (across.name ? 42 : 24), right = width - 6;
    const x = scale(across.domain, left, right, across.bend);
    const y = scale(up.domain, bottom, 10, up.bend);
    const name = { x: (left + right) / 2, y: height - 4, "text-anchor": "middle" };
    const cursor = svg("path", { class: "cursor" });
    const picture = svg(
      "svg",
      { viewBox: `0 0 ${width} ${height}` },
      ...up.ticks.flatMap(([value, label]) => [
        svg("path", { class: "grid", d: `M${left},${y(value)}H${right}` }),
        leftLabel(label, left, y(value)),
      ]),
      svg("path", { class: "axis", d: `M${left},${bottom}H${right}` }),
      ...bottomLabels(across.ticks(right - left), x, bottom, width),
      svg("text", name, across.name ?? ""),
      ...marks(pen(x, y), { left, right }),
      cursor,
    );
    picture.onpointermove = picture.onpointerdown = (event) => {
      const box = picture.getBoundingClientRect();
      const below = (i) => (ys ? event.clientY - box.top - y(ys[i]) : 0);
      const distance = (i) => Math.hypot(event.clientX - box.left - x(xs[i]), below(i));
      const nearest = range(xs.length).reduce((a, b) => (distance(b) < distance(a) ? b : a));
      const level = ys ? `M${left},${y(ys[nearest])}H${right}` : "";
      cursor.setAttribute("d", `M${x(xs[nearest])},10V${bottom}${level}`);
      showTooltip(event, tip(nearest));
    };
    picture.onpointerleave = (event) => {
      cursor.removeAttribute("d");
      if (event.pointerType === "mouse") showTooltip();
    };
    plot.replaceChildren(picture);
  });
}

function nothingToDraw(figure, words) {
  figure.replaceChildren(html("p", { class: "empty" }, words));
}

function setCaption(figure, { heading, text, warn }, keys) {
  $("figcaption", figure).replaceChildren(
    html("b", {}, heading),
    warn ? html("p", { class: "warn" }, warn) : "",
    text ? html("p", {}, text) : "",
    ...Object.entries(keys).map(([style, name]) => html("span", { class: `key ${style}` }, name)),
  );
}

function padded([low, high], part) {
  const margin = part * (high - low || 1);
  return [low - margin, high + margin];
}

function fromZero(high, label) {
  const domain = [0, 1.08 * high];
  return { domain, ticks: roundTicks(domain, label) };
}
