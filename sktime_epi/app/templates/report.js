// The report's chosen place. It is not among the assets, since the portal loads all of those.
"use strict";

(() => {
  const { overview, fans } = JSON.parse(document.getElementById("data").textContent);
  const byId = (id) => document.getElementById(id);

  // Each trace holds the numbers of every series.
  function ofSeries(trace, series) {
    const picked = { ...trace, y: trace.y[series] };
    if (trace.error_y) picked.error_y = { ...trace.error_y, array: trace.error_y.array[series] };
    return picked;
  }

  function drawFan(series) {
    const traces = fans.traces.map((trace) => ofSeries(trace, series));
    const known = traces.filter((trace) => trace.y.some((value) => value !== null));
    const past = known.filter((trace) => trace.legendgroup === "past");
    past.forEach((trace, i) => Object.assign(trace, { visible: byId("past").checked, showlegend: i === 0 }));
    byId("past").parentNode.hidden = !past.length;
    Plotly.react("fan", known, structuredClone(fans.layout), fans.config);
  }

  function fillTable(series) {
    const body = byId("forecast").tBodies[0];
    body.replaceChildren();
    fans.dates.forEach((_, i) => {
      const row = epiTable.element(body, "tr");
      for (const column of [fans.dates, ...fans.tables[series]]) epiTable.element(row, "td", column[i]);
    });
  }

  function show(row) {
    byId("heading").textContent = row.name;
    byId("notes").textContent = row.notes;
    byId("notes").hidden = !row.notes;
    byId("past").onchange = () => drawFan(row.series);
    drawFan(row.series);
    fillTable(row.series);
  }

  epiOverview.draw(overview, show);
  epiOverview.show(overview.first);
  show(overview.rows.find((row) => row.series === overview.first));
})();
