// Fills the frames of the overview, for the report and the portal: the table, and the charts by week.
"use strict";

window.epiOverview = (() => {
  const byId = (id) => document.getElementById(id);
  const PAPER_WIDTH = 700;
  // Beyond so many places, paper gets the table alone.
  const MOST_PRINTED = 300;
  let numbers = null;
  let chosen = null;
  let onPaper = false;

  function key(holder, chart) {
    const list = epiTable.element(holder, "p", "", "key small");
    for (const [mark, name] of epiCourse.keys(chart)) epiTable.element(list, "span", name, mark);
  }

  function section(id, series) {
    const holder = byId(id);
    const row = [...numbers.totals, ...numbers.rows].find((row) => row.series === series);
    if (!holder) return;
    holder.replaceChildren();
    holder.hidden = !row || (id === "chosen" && series === numbers.lead);
    if (holder.hidden) return;
    const chart = numbers.charts.rows[series];
    epiTable.element(holder, "h2", row.name);
    const caption = epiTable.element(holder, "p", `${chart.caption}.`, "muted");
    const width = onPaper ? PAPER_WIDTH : caption.clientWidth || PAPER_WIDTH;
    epiCourse.draw(holder, numbers.charts, row, width, Math.min(300, Math.max(230, 0.4 * width)));
    key(holder, chart);
  }

  function charts() {
    if (!numbers) return;
    section("whole", numbers.lead);
    section("chosen", chosen);
  }

  function gallery() {
    const holder = byId("gallery");
    const rows = numbers?.rows.filter((row) => row.series !== numbers.lead) ?? [];
    if (!holder || holder.children.length || !rows.length || rows.length > MOST_PRINTED) return;
    epiTable.element(holder, "h2", "Each place by week");
    key(holder, numbers.charts.rows[rows[0].series]);
    for (const row of rows) {
      const card = epiTable.element(holder, "div", "", "card");
      const heading = epiTable.element(card, "p");
      epiTable.element(heading, "b", row.name);
      epiTable.badges(heading, row);
      epiCourse.draw(card, numbers.charts, row, 250, 150, true);
    }
  }

  function setPaper(wanted) {
    onPaper = wanted;
    if (wanted) gallery();
    charts();
  }

  function show(series) {
    chosen = series;
    if (!numbers) return;
    epiTable.mark(byId("places"), series);
    section("chosen", series);
  }

  // The page must have the frames. choose is called with the row that the user picks.
  function draw(given, choose) {
    numbers = given;
    if (!numbers) return;
    epiTable.draw(byId("places"), numbers, (row) => {
      show(row.series);
      if (!row.added) choose(row);
      byId("chosen")?.scrollIntoView({ behavior: "smooth", block: "nearest" });
    });
    section("whole", numbers.lead);
  }

  addEventListener("resize", charts);
  addEventListener("beforeprint", () => setPaper(true));
  addEventListener("afterprint", () => setPaper(false));
  matchMedia("print").addEventListener("change", (query) => setPaper(query.matches));
  return { draw, show };
})();
