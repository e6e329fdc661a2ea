// The table of places, for the report and the portal. Users' text enters through textContent alone.
"use strict";

window.epiOverview = (() => {
  const SVG = "http://www.w3.org/2000/svg";
  const SEARCH_FROM = 12;

  function element(parent, tag, text = "", className = "") {
    const made = parent.appendChild(document.createElement(tag));
    made.textContent = text;
    if (className) made.className = className;
    return made;
  }

  function sparkline(cell, heights) {
    const svg = cell.appendChild(document.createElementNS(SVG, "svg"));
    svg.setAttribute("viewBox", `0 -5 ${Math.max(heights.length - 1, 1)} 110`);
    svg.setAttribute("preserveAspectRatio", "none");
    svg.setAttribute("aria-hidden", "true");
    const line = svg.appendChild(document.createElementNS(SVG, "polyline"));
    line.setAttribute("points", heights.map((height, i) => `${i},${100 - height}`).join(" "));
  }

  function tableRow(body, row, titles) {
    const line = element(body, "tr", "", row.trend);
    line.tabIndex = 0;
    line.dataset.series = row.series;
    const name = element(line, "td", "", "name");
    element(name, "span", row.name);
    if (row.notes) element(name, "small", row.notes, "doubt");
    const trend = element(line, "td", "", "trend");
    sparkline(trend, row.spark);
    element(trend, "span", row.trend, "badge");
    row.cells.forEach(([text, range], i) => {
      const cell = element(line, "td", text);
      cell.dataset.title = titles[i];
      if (range) element(cell, "small", range);
    });
    return line;
  }

  // Names and the trend sort upwards first, numbers downwards. A missing number is always last.
  function sortOn(header, column, entries, body) {
    const now = header.getAttribute("aria-sort");
    const upwards = now ? now === "descending" : column < 2;
    for (const other of header.parentNode.children) other.removeAttribute("aria-sort");
    header.setAttribute("aria-sort", upwards ? "ascending" : "descending");
    const sign = upwards ? 1 : -1;
    const names = new Intl.Collator(undefined, { numeric: true });
    const key = (entry) => (column === 1 ? entry.rank : entry.row.cells[column - 2][2]);
    const order = (a, b) =>
      column === 0
        ? sign * names.compare(a.row.name, b.row.name)
        : (key(a) === null) - (key(b) === null) || sign * (key(a) - key(b));
    body.replaceChildren(...[...entries].sort(order).map((entry) => entry.line));
  }

  function mark(holder, series) {
    holder.querySelector("tr[aria-current]")?.removeAttribute("aria-current");
    holder.querySelector(`tr[data-series="${series}"]`)?.setAttribute("aria-current", "true");
  }

  function draw(holder, { titles, rows }, choose) {
    holder.replaceChildren();
    const search = rows.length >= SEARCH_FROM ? element(holder, "input", "", "search") : null;
    const table = element(element(holder, "div", "", "tall"), "table", "", "overview");
    const head = element(element(table, "thead"), "tr");
    const body = element(table, "tbody");
    const entries = rows.map((row, rank) => ({ row, rank, line: tableRow(body, row, titles) }));
    ["Place", "Trend", ...titles].forEach((title, column) => {
      const header = element(head, "th");
      element(header, "button", title);
      header.onclick = () => sortOn(header, column, entries, body);
    });
    for (const { row, line } of entries) {
      line.onclick = () => {
        mark(holder, row.series);
        choose(row);
      };
      line.onkeydown = (event) => event.key === "Enter" && line.click();
    }
    if (!search) return;
    Object.assign(search, { type: "search", placeholder: "Find a place", ariaLabel: "Find a place" });
    search.oninput = () => {
      const wanted = search.value.trim().toLowerCase();
      for (const { row, line } of entries) line.hidden = !row.name.toLowerCase().includes(wanted);
    };
  }

  return { draw, mark, element };
})();
