// Symbols by dates. Where they outnumber the pixels, a cell is a block of them; a click zooms in.

const [ABSENT, UNTESTED, QUIET, JUMPED] = range(4);
const NAMED_ROWS = 40, MOST_ROWS = 110, NARROWEST_COLUMN = 3, ZOOM = 5;

async function unpacked(map) {
  const stream = new Blob([map.cells]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const stride = Math.ceil(map.dates / 4);
  return (symbol, date) => (bytes[symbol * stride + (date >> 2)] >> (2 * (date & 3))) & 3;
}

// Counts each outcome in blocks of `tall` symbols by `wide` dates.
function blocksOf(outcome, { symbols, from, to }, width) {
  const tall = Math.ceil(symbols.length / MOST_ROWS);
  const wide = Math.ceil((to - from) / Math.max(Math.floor(width / NARROWEST_COLUMN), 1));
  const rows = Math.ceil(symbols.length / tall), columns = Math.ceil((to - from) / wide);
  const counts = new Uint32Array(4 * rows * columns);
  const offsets = Int32Array.from(range(to - from), (i) => 4 * Math.floor(i / wide));
  symbols.forEach((symbol, i) => {
    const row = 4 * columns * Math.floor(i / tall);
    for (let date = from; date < to; date++) {
      counts[row + offsets[date - from] + outcome(symbol, date)]++;
    }
  });
  const cells = range(rows * columns).map((i) => {
    const jumped = counts[4 * i + JUMPED], tested = jumped + counts[4 * i + QUIET];
    return { jumped, tested, share: jumped / tested, untested: counts[4 * i + UNTESTED] };
  });
  return { tall, wide, rows, columns, cells, single: tall * wide === 1 };
}

// The share at which the colour is full: a few extreme cells must not wash out the rest.
function fullShare({ cells, tall, wide }, alpha) {
  if (tall * wide <= 4) return 1;
  const shares = Float64Array.from(cells.flatMap((cell) => (cell.tested ? cell.share : []))).sort();
  const high = Math.max(shares[Math.floor(0.995 * shares.length)] ?? 1, 10 * alpha);
  return Math.min(Math.ceil(20 * high) / 20, 1);
}

function paintCells(blocks, full, width, height) {
  const pixels = (length) => Math.round(length * devicePixelRatio);
  const canvas = html("canvas", { width: pixels(width), height: pixels(height) });
  const context = canvas.getContext("2d"), style = getComputedStyle(document.body);
  const colourOf = (name) => style.getPropertyValue(`--${name}`);
  const [quiet, untested, jump] = ["quiet", "untested", "jump"].map(colourOf);
  const edges = (parts, length) => range(parts + 1).map((i) => Math.round((i * length) / parts));
  const xs = edges(blocks.columns, canvas.width), ys = edges(blocks.rows, canvas.height);
  const gap = (length, parts) => (length / parts >= 10 ? Math.round(devicePixelRatio) : 0);
  const gapX = gap(width, blocks.columns), gapY = gap(height, blocks.rows);
  blocks.cells.forEach((cell, i) => {
    const row = Math.floor(i / blocks.columns), column = i % blocks.columns;
    const fill = (colour, opacity) => {
      Object.assign(context, { fillStyle: colour, globalAlpha: opacity });
      const x = xs[column], y = ys[row];
      context.fillRect(x, y, xs[column + 1] - x - gapX, ys[row + 1] - y - gapY);
    };
    if (cell.tested || cell.untested) fill(cell.tested ? quiet : untested, 1);
    if (cell.jumped) fill(jump, Math.min(cell.share / full, 1));
  });
  Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
  return canvas;
}

function mapKeys({ single, tall, wide, cells }, full, zoomable) {
  const key = (style, text) => html("span", { class: `key ${style}` }, text);
  const ramp = `0% to ${percent(full)}${full < 1 ? "+" : ""} of days with a jump`;
  const block = single ? "" : `A cell is ${counted(tall, "symbol")} by ${counted(wide, "date")}. `;
  return [
    ...(single ? [key("jump", "Jump"), key("quiet", "No jump")] : [key("ramp", ramp)]),
    ...(cells.some((cell) => !cell.tested && cell.untested) ? [key("untested", "Untested")] : []),
    ...(cells.some((cell) => !cell.tested && !cell.untested) ? [key("absent", "No data")] : []),
    html("span", {}, block + (zoomable ? "Click to zoom in." : "")),
  ];
}

function cellLines(cell, names, dates) {
  const span = (ends) => [...new Set([ends[0], ends.at(-1)])].join(" to ");
  const others = count(names.length - 1);
  const who = names.length > 2 ? `${names[0]} and ${others} more` : names.join(", ");
  let what = `${count(cell.jumped)} of ${counted(cell.tested, "day")} with a jump`;
  if (!cell.tested) what = cell.untested ? "Could not be tested" : "No data";
  else if (names.length * dates.length === 1) what = cell.jumped ? "Jump" : "No jump";
  return [who, span(Array.from(dates, isoDate)), what];
}

// The part of 0..length around `at` that a zoom keeps.
function closer(at, length, least) {
  const kept = Math.min(Math.max(Math.ceil(length / ZOOM), least), length);
  const first = clamp(Math.round(at - kept / 2), 0, length - kept);
  return [first, first + kept];
}

// Where the cells go, and how many letters of a name fit beside them.
function frameOf(names, outer) {
  const letters = Math.min(extent(names.map((name) => name.length))[1], outer < 500 ? 8 : 14);
  const left = Math.round(12 + 1.2 * LETTER * Math.max(letters, 3));
  const rows = names.length, needed = rows * (rows > NAMED_ROWS ? 5 : 14);
  const height = clamp(needed, Math.min(26 * rows, 400), 560);
  return { letters, left, height, outer, width: outer - left - 6 };
}

function mapAxes(names, dates, blocks, { letters, left, width, height, outer }) {
  const { tall, wide, rows, columns } = blocks;
  const step = rows > NAMED_ROWS ? Math.ceil((28 * rows) / height) : 1;
  const short = (name) => (name.length > letters ? `${name.slice(0, letters - 1)}…` : name);
  const x = scale([0, columns * wide], left, left + width);
  return svg(
    "svg",
    { viewBox: `0 0 ${outer} ${height + 24}` },
    ...range(rows)
      .filter((row) => row % step === step >> 1)
      .map((row) => leftLabel(short(names[row * tall]), left, ((row + 0.5) * height) / rows)),
    ...bottomLabels(dateTicks(dates, width), x, height, outer),
  );
}

function paintMap(data, outcome, view, zoomTo) {
  const figure = $("#heat"), plot = $(".plot", figure), caption = $("figcaption", figure);
  const names = view.symbols.map((symbol) => data.symbols[symbol]);
  const dates = data.dates.slice(-data.map.dates).slice(view.from, view.to);
  const frame = frameOf(names, plot.clientWidth), { left, width, height } = frame;
  plot.style.height = `${names.length ? height + 24 : 0}px`;
  if (!names.length) {
    plot.replaceChildren();
    return caption.replaceChildren("No symbol matches.");
  }
  const blocks = blocksOf(outcome, view, width), { tall, wide, rows, columns } = blocks;
  const full = fullShare(blocks, data.alpha), zoomable = !blocks.single || rows > NAMED_ROWS;
  const canvas = paintCells(blocks, full, width, height);
  Object.assign(canvas.style, { left: `${left}px`, cursor: zoomable ? "zoom-in" : "default" });
  const under = (event) => [
    clamp(Math.floor((event.offsetY / height) * rows), 0, rows - 1),
    clamp(Math.floor((event.offsetX / width) * columns), 0, columns - 1),
  ];
  canvas.onpointermove = canvas.onpointerdown = (event) => {
    const [row, column] = under(event);
    const held = [
      names.slice(row * tall).slice(0, tall),
      dates.slice(column * wide).slice(0, wide),
    ];
    showTooltip(event, cellLines(blocks.cells[row * columns + column], ...held));
  };
  canvas.onpointerleave = (event) => event.pointerType === "mouse" && showTooltip();
  canvas.onclick = (event) => {
    if (!zoomable) return;
    const [row, column] = under(event);
    const [from, to] = closer((column + 0.5) * wide, dates.length, Math.floor(width / 10));
    const symbols = view.symbols.slice(...closer((row + 0.5) * tall, names.length, NAMED_ROWS));
    showTooltip();
    zoomTo({ symbols, from: view.from + from, to: view.from + to });
  };
  caption.replaceChildren(...mapKeys(blocks, full, zoomable));
  plot.replaceChildren(mapAxes(names, dates, blocks, frame), canvas);
}

async function drawHeatMap(data) {
  const outcome = await unpacked(data.map), [search, order, zoomOut] = $(".controls").children;
  const views = [], names = data.symbols.map((name) => name.toLowerCase());
  const paint = () => {
    zoomOut.hidden = views.length < 2;
    paintMap(data, outcome, views.at(-1), (view) => views.push(view) && paint());
  };
  const choose = () => {
    const words = search.value.toLowerCase().split(/[\s,]+/).filter(Boolean);
    const partial = words.filter((word) => !names.includes(word));
    const wanted = (i) =>
      !words.length || words.includes(names[i]) || partial.some((word) => names[i].includes(word));
    const symbols = order.selectedIndex ? range(data.symbols.length) : Array.from(data.ranking);
    views.splice(0, views.length, { symbols: symbols.filter(wanted), from: 0, to: data.map.dates });
    keepPainted($("#heat .plot"), paint);
  };
  search.oninput = order.onchange = choose;
  search.hidden = order.hidden = data.symbols.length === 1;
  zoomOut.onclick = () => views.pop() && paint();
  matchMedia("(prefers-color-scheme: dark)").onchange = paint;
  choose();
}
