// Sorting, folding, and choosing a row to see its day.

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

// `daysOf(i)` are the paths of row i, and `show(days, row)` draws them.
function makeChoosable(table, daysOf, show) {
  if (!table) return;
  const rows = [...table.tBodies[0].rows];
  table.tHead.rows[0].append(html("th", { scope: "col", class: "number roomy" }, "Day"));
  rows.forEach((row, i) => {
    row.append(html("td", { class: "number roomy" }, sparkline(daysOf(i).slice(0, 3))));
    row.tabIndex = 0;
    row.onclick = row.onfocus = () => {
      for (const other of rows) other.classList.toggle("chosen", other === row);
      show(daysOf(i), row);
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

function connectTables({ jumps, members, cojumps }) {
  for (const table of document.querySelectorAll("table")) {
    makeSortable(table);
    makeFoldable(table);
  }
  makeChoosable(
    $("#jumps"),
    (i) => [dayOf(jumps, i)],
    (days, row) => {
      const heading = `${days[0].symbol} ${row.cells[2].textContent}`;
      drawDays($("#jump-path"), days, heading, "Log return since the open.");
    },
  );
  makeChoosable(
    $("#cojumps"),
    (i) => cojumps[i].map((member) => fromJump(dayOf(members, member))),
    (days, row) => {
      const jumped = Number(row.cells[1].dataset.key);
      const some = jumped > days.length ? `The ${days.length} largest: ` : "";
      const names = days.map((day) => day.symbol).join(", ");
      const detail = `Log prices, set to 0 just before the jump. ${some}${names}.`;
      drawDays($("#cojump-paths"), days, `${row.cells[1].textContent} jumped`, detail);
    },
  );
}
