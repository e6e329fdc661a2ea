// The table of places. Users' text enters through textContent alone.
"use strict";

window.epiTable = (() => {
  const SEARCH_FROM = 12;
  const STEPS = { ArrowDown: 1, ArrowUp: -1, PageDown: 10, PageUp: -10, End: Infinity, Home: -Infinity };

  function element(parent, tag, text = "", className = "") {
    const made = parent.appendChild(document.createElement(tag));
    made.textContent = text;
    if (className) made.className = className;
    return made;
  }

  function sparkline(cell, heights) {
    const viewBox = `0 -5 ${Math.max(heights.length - 1, 1)} 110`;
    const svg = epiCourse.shape(cell, "svg", { viewBox, preserveAspectRatio: "none", "aria-hidden": true });
    epiCourse.shape(svg, "polyline", { points: heights.map((height, i) => `${i},${100 - height}`).join(" ") });
  }

  function badges(parent, row) {
    element(parent, "span", row.state, `badge ${row.state}`);
    if (row.unusual) element(parent, "span", "unusual", "badge unusual");
  }

  function tableRow(body, row, titles, nameTag) {
    const line = element(body, "tr", "", row.state);
    const name = element(line, "td", "", "name");
    const label = element(name, nameTag, row.short ?? row.name);
    if (row.short) label.ariaLabel = row.name;
    line.classList.toggle("subtotal", Boolean(row.subtotal));
    if (row.notes) element(name, "small", row.notes, "doubt");
    const state = element(line, "td", "", "state");
    sparkline(state, row.spark);
    badges(state, row);
    row.cells.forEach(([text, range, key], i) => {
      const cell = element(line, "td");
      cell.dataset.title = titles[i];
      element(cell, "span", text, titles[i] === "Intensity" ? `level level-${key}` : "");
      if (range) element(cell, "small", range);
    });
    return line;
  }

  // Each subtotal is followed by the rows under it, in the order that they have among the entries.
  function arrange(body, entries) {
    const under = new Map();
    for (const entry of entries) {
      const parent = entry.row.parent ?? null;
      if (!under.has(parent)) under.set(parent, []);
      under.get(parent).push(entry);
    }
    const lines = (parent, depth) =>
      (under.get(parent) ?? []).flatMap(({ row, line }) => {
        line.style.setProperty("--depth", depth);
        return [line, ...lines(row.series, depth + 1)];
      });
    body.replaceChildren(...lines(null, 0));
  }

  // Names and the state sort upwards first, numbers downwards. A missing number is always last.
  function sortOn(header, column, entries, body) {
    const now = header.getAttribute("aria-sort");
    const upwards = now ? now === "descending" : column < 2;
    for (const other of header.parentNode.children) other.removeAttribute("aria-sort");
    header.setAttribute("aria-sort", upwards ? "ascending" : "descending");
    const sign = upwards ? 1 : -1;
    const names = new Intl.Collator(undefined, { numeric: true });
    const byState = (row) => ["growing", "stable", "declining"].indexOf(row.state) + 1 || null;
    const key = ({ row }) => (column === 1 ? byState(row) : row.cells[column - 2][2]);
    const order = (a, b) =>
      column === 0
        ? sign * names.compare(a.row.name, b.row.name)
        : (key(a) === null) - (key(b) === null) || sign * (key(a) - key(b));
    arrange(body, [...entries].sort(order));
  }

  // Tab stops at one row, however many there are, and the arrows move among them.
  const visible = (body) => [...body.querySelectorAll("tr:not([hidden]) button")];

  function stopAt(body, button) {
    if (!button) return;
    for (const other of body.querySelectorAll("button[tabindex='0']")) other.tabIndex = -1;
    button.tabIndex = 0;
  }

  function moveByKey(body, event) {
    if (!(event.key in STEPS)) return;
    event.preventDefault();
    const buttons = visible(body);
    const wanted = buttons.indexOf(event.target) + STEPS[event.key];
    buttons[Math.min(Math.max(wanted, 0), buttons.length - 1)].focus();
  }

  function mark(holder, series) {
    holder.querySelector("tr[aria-current]")?.removeAttribute("aria-current");
    const line = holder.querySelector(`tr[data-series="${series}"]`);
    line?.setAttribute("aria-current", "true");
    if (line && !line.hidden) stopAt(line.parentNode, line.querySelector("button"));
  }

  function searchBox(holder, entries, body) {
    const search = element(holder, "input", "", "search");
    holder.prepend(search);
    Object.assign(search, { type: "search", placeholder: "Find a place", ariaLabel: "Find a place" });
    search.oninput = () => {
      const wanted = search.value.trim().toLowerCase();
      const bySeries = new Map(entries.map((entry) => [entry.row.series, entry]));
      for (const { line } of entries) line.hidden = true;
      // A place that is found stays under its subtotals.
      for (const found of entries.filter(({ row }) => row.name.toLowerCase().includes(wanted))) {
        for (let entry = found; entry; entry = bySeries.get(entry.row.parent)) entry.line.hidden = false;
      }
      stopAt(body, visible(body)[0]);
    };
  }

  function draw(holder, { titles, totals, rows }, choose) {
    const table = element(element(holder, "div", "", "tall"), "table", "", "overview");
    const headers = element(element(table, "thead"), "tr");
    const sums = element(table, "tfoot");
    const body = element(table, "tbody");
    for (const row of totals) tableRow(sums, row, titles, "span");
    const entries = rows.map((row) => ({ row, line: tableRow(body, row, titles, "button") }));
    arrange(body, entries);
    ["Place", "Now", ...titles].forEach((title, column) => {
      const header = element(headers, "th");
      header.scope = "col";
      element(header, "button", title);
      header.onclick = () => sortOn(header, column, entries, body);
    });
    for (const { row, line } of entries) {
      line.dataset.series = row.series;
      line.querySelector("button").tabIndex = -1;
      line.onclick = () => choose(row);
    }
    body.onkeydown = (event) => moveByKey(body, event);
    body.addEventListener("focusin", (event) => stopAt(body, event.target));
    stopAt(body, visible(body)[0]);
    if (rows.length > 1) element(holder, "p", "Choose a place for its charts. The arrow keys move, and Enter chooses.", "muted small hint");
    if (rows.length >= SEARCH_FROM) searchBox(holder, entries, body);
  }

  return { draw, mark, element, badges };
})();
