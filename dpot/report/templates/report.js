"use strict";
const alphabet = new Intl.Collator(undefined, { numeric: true });
const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

function figureIn(cell) {
  const text = cell.dataset.n ?? cell.textContent;
  return text === "no limit" ? Infinity : parseFloat(text.replaceAll(",", ""));
}

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const rising = heading.getAttribute("aria-sort") !== "ascending";
  const numeric = heading.classList.contains("n");
  const keyed = Array.from(body.rows, (row) => {
    const cell = row.cells[heading.cellIndex];
    return [numeric ? figureIn(cell) : cell.textContent, row];
  });
  const compare = numeric ? (a, b) => (a > b) - (a < b) : alphabet.compare;
  // Blank cells stay at the bottom either way.
  keyed.sort(([a], [b]) => Number.isNaN(a) - Number.isNaN(b) || (rising ? compare(a, b) : compare(b, a)));
  for (const other of heading.parentNode.children) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", rising ? "ascending" : "descending");
  body.replaceChildren();
  for (const [, row] of keyed) body.append(row);
}

function offerSearch(find) {
  const box = find.querySelector("input"), count = find.querySelector("output");
  const whole = count.textContent;
  let items;
  find.hidden = false;
  box.addEventListener("input", () => {
    items ??= Array.from(find.parentNode.querySelectorAll("tbody tr, details"), (item) => [
      item, plain(Array.from(item.querySelectorAll(".t, summary"), (cell) => cell.textContent).join("\n")),
    ]);
    // Words may come in any order, but a phrase such as "at min" must not match "at max" in Minsk.
    const phrase = plain(box.value).trim();
    const occurs = items.some(([, text]) => text.includes(phrase));
    const words = occurs ? [phrase] : phrase.split(/\s+/);
    let found = 0;
    for (const [item, text] of items) {
      item.hidden = !words.every((word) => text.includes(word));
      found += !item.hidden;
    }
    count.textContent = phrase ? `${found.toLocaleString("en")} of ${whole}` : whole;
  });
}

document.body.classList.add("live");
for (const heading of document.querySelectorAll("th")) {
  heading.addEventListener("click", () => sortBy(heading));
}
document.querySelectorAll(".find").forEach(offerSearch);
