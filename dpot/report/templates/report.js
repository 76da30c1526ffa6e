"use strict";
const alphabet = new Intl.Collator(undefined, { numeric: true });

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const rising = heading.getAttribute("aria-sort") !== "ascending";
  const numeric = heading.classList.contains("n");
  const keyed = Array.from(body.rows, (row) => {
    const cell = row.cells[heading.cellIndex];
    return [numeric ? Number(cell.dataset.n.replace("inf", "Infinity")) : cell.textContent, row];
  });
  const compare = numeric ? (a, b) => (a > b) - (a < b) : alphabet.compare;
  keyed.sort(([a], [b]) => (rising ? compare(a, b) : compare(b, a)));
  for (const other of heading.parentNode.children) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", rising ? "ascending" : "descending");
  body.replaceChildren();
  for (const [, row] of keyed) body.append(row);
}

function filter(box) {
  const wanted = box.value.trim().toLowerCase();
  for (const item of box.parentNode.querySelectorAll("tbody tr, details")) {
    const names = item.querySelectorAll("td:not([data-n]), summary");
    item.hidden = !Array.from(names).some((name) => name.textContent.toLowerCase().includes(wanted));
  }
}

for (const heading of document.querySelectorAll("th")) {
  heading.addEventListener("click", () => sortBy(heading));
}
for (const box of document.querySelectorAll("input")) {
  box.hidden = false;
  box.addEventListener("input", () => filter(box));
}
