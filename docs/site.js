// A table that is wider than the screen says so, and keeps its row labels in view.
function fitTable(wrapper) {
  const scrolls = wrapper.scrollWidth > wrapper.clientWidth + 1;
  if (!wrapper.previousElementSibling?.matches(".scroll-hint")) {
    wrapper.insertAdjacentHTML("beforebegin", '<p class="scroll-hint">Scroll sideways for more columns →</p>');
  }
  wrapper.previousElementSibling.hidden = !scrolls;

  const table = wrapper.querySelector("table");
  const width = table.rows[table.rows.length - 1].cells.length;
  const rows = [...table.rows].filter((row) => row.cells.length === width);
  const widths = [...rows[0].cells].slice(0, Number(table.dataset.labels ?? 1)).map((cell) => cell.offsetWidth);
  table.querySelectorAll(".pinned").forEach((cell) => cell.classList.remove("pinned"));
  let first = 0; // outer labels scroll away if all of them would hide the numbers
  const room = 0.6 * wrapper.clientWidth;
  while (first < widths.length - 1 && widths.slice(first).reduce((sum, each) => sum + each) > room) first++;
  let left = 0;
  for (let column = first; scrolls && column < widths.length; column++) {
    for (const row of rows) {
      row.cells[column].classList.add("pinned");
      row.cells[column].style.left = `${left}px`;
    }
    left += widths[column];
  }
}

// Sphinx's scores for a search, but for the first: a page on a topic comes before a method of that name.
var Scorer = {
  objNameMatch: 6,
  objPartialMatch: 6,
  objPrio: { 0: 15, 1: 5, 2: -5 },
  objPrioDefault: 0,
  title: 15,
  partialTitle: 7,
  term: 5,
  partialTerm: 2,
};

// A search's excerpt comes from a page's prose.
function excerptProse() {
  const asText = Search.htmlToText;
  Search.htmlToText = (html, anchor) => {
    const page = new DOMParser().parseFromString(html, "text/html");
    page.querySelectorAll("details.code, .highlight, .math, .downloads, nav.contents").forEach((part) => part.remove());
    return asText(page.documentElement.outerHTML, anchor);
  };
}

addEventListener("DOMContentLoaded", () => {
  const observer = new ResizeObserver((entries) => entries.forEach((entry) => fitTable(entry.target)));
  document.querySelectorAll(".table-wrapper").forEach((wrapper) => observer.observe(wrapper));
  if (typeof Search !== "undefined") excerptProse();
});
