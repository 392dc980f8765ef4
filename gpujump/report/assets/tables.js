// Sorting, folding, and choosing a row to see its picture.

const FOLDED_ROWS = 12;

function makeSortable(table) {
  for (const button of table.querySelectorAll("th button")) {
    const heading = button.parentNode, cell = (row) => row.cells[heading.cellIndex];
    const body = table.tBodies[0], numeric = "key" in cell(body.rows[0]).dataset;
    button.onclick = () => {
      const before = heading.getAttribute("aria-sort");
      const falling = before ? before === "ascending" : numeric;
      const sign = falling ? -1 : 1, key = (row) => Number(cell(row).dataset.key);
      const byNumber = (a, b) =>
        Number.isNaN(key(a)) - Number.isNaN(key(b)) || sign * (key(a) - key(b));
      const byText = (a, b) => sign * cell(a).textContent.localeCompare(cell(b).textContent);
      body.append(...[...body.rows].sort(numeric ? byNumber : byText));
      for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", falling ? "descending" : "ascending");
    };
  }
}

function makeFoldable(table) {
  const rows = table.tBodies[0].rows.length;
  if (rows <= FOLDED_ROWS) return;
  const button = html("button", { type: "button", class: "more" });
  button.onclick = () => {
    button.textContent = table.classList.toggle("folded") ? `Show all ${rows}` : "Show fewer";
  };
  button.onclick();
  table.parentNode.after(button);
}

// `show(i)` draws the picture of the row that the page was written with in place i.
function makeChoosable(table, show) {
  if (!table) return;
  const rows = [...table.tBodies[0].rows];
  rows.forEach((row, i) => {
    row.tabIndex = 0;
    row.onclick = row.onfocus = () => {
      for (const other of rows) other.classList.toggle("chosen", other === row);
      show(i);
    };
    row.onkeydown = (event) => {
      const neighbours = { ArrowDown: row.nextElementSibling, ArrowUp: row.previousElementSibling };
      const next = neighbours[event.key];
      if (!next) return;
      event.preventDefault();
      next.focus();
    };
  });
  rows[0].onclick();
}

function connectDays(table, figure, pictures, dayAt, data) {
  if (!table) return;
  const days = pictures.map((picture) => picture.days.map(dayAt));
  table.tHead.rows[0].append(html("th", { scope: "col", class: "number roomy" }, "Day"));
  [...table.tBodies[0].rows].forEach((row, i) => {
    row.append(html("td", { class: "number roomy" }, sparkline(days[i].slice(0, 3))));
  });
  makeChoosable(table, (i) => drawDays(figure, days[i], pictures[i], data));
}

function connectTables(data) {
  for (const table of document.querySelectorAll("table")) {
    makeSortable(table);
    makeFoldable(table);
  }
  const { jumps, market, cojumps } = data.pictures;
  const member = (i) => fromJump(dayOf(data.members, i));
  connectDays($("#jumps"), $("#jump-path"), jumps, (i) => dayOf(data.largest, i), data);
  connectDays($("#market-jumps"), $("#market-paths"), market, member, data);
  connectDays($("#cojumps"), $("#cojump-paths"), cojumps, member, data);
  makeChoosable($("#forecasts"), (i) => drawOutlook(data.outlook, i));
  if ($("#beta-plot")) makeChoosable($("#betas"), (i) => drawBetas(data, i));
}
