// Sorts a table by the column whose heading is clicked. Cells without a number go last.
// Dates and seasons come in their own order, which is not that of the alphabet.
const places = new Map([...document.querySelectorAll("tbody tr")].map((row, at) => [row, at]));
for (const button of document.querySelectorAll(".sortable th button")) {
  button.addEventListener("click", () => {
    const heading = button.closest("th");
    const body = heading.closest("table").tBodies[0];
    const sign = heading.ariaSort === "ascending" ? -1 : 1;
    for (const other of heading.parentNode.children) other.removeAttribute("aria-sort");
    heading.ariaSort = sign > 0 ? "ascending" : "descending";
    const text = (row) => row.cells[heading.cellIndex].textContent;
    const number = (row) => parseFloat(text(row).replace(/[<,\s]/g, ""));
    const original = [...body.rows].sort((a, b) => places.get(b) - places.get(a));
    const firsts = new Map(original.map((row) => [text(row), places.get(row)]));
    const first = (row) => firsts.get(text(row));
    const order = heading.classList.contains("number")
      ? (a, b) => isNaN(number(a)) - isNaN(number(b)) || sign * (number(a) - number(b))
      : heading.classList.contains("dated")
      ? (a, b) => sign * (first(a) - first(b))
      : (a, b) => sign * text(a).localeCompare(text(b), undefined, { numeric: true });
    body.append(...[...body.rows].sort(order));
  });
}
