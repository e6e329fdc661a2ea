// The report's chosen place: its counts, nowcast and forecast.
"use strict";

(() => {
  const { overview, charts } = JSON.parse(document.getElementById("data").textContent);
  const { element } = epiTable;
  const [BLUE, ORANGE, INK, MUTED, GREY] = ["#0072b2", "#d55e00", "#1f2933", "#7b8794", "#b8c2cc"];
  const byId = (id) => document.getElementById(id);

  const line = (name, x, y, color, more = {}) => ({
    name, x, y, mode: y.length > 1 ? "lines" : "markers", line: { color, width: 2 }, ...more,
  });

  function band(name, x, low, high, fillcolor, showlegend = true) {
    const edge = { x, mode: "lines", line: { width: 0 }, legendgroup: name, hoverinfo: "skip" };
    if (x.length === 1) {
      const bar = { color: fillcolor, width: 14 };
      return [{ ...edge, name, showlegend, x: [x[0], x[0]], y: [low[0], high[0]], line: bar }];
    }
    return [
      { ...edge, y: low, showlegend: false },
      { ...edge, y: high, name, showlegend, fill: "tonexty", fillcolor },
    ];
  }

  function traces({ counts, mean, forecast, nowcast, past }) {
    const { dates, ahead } = charts;
    // Bars stand for amounts that add up, which measurements are not.
    const style = charts.measured ? { mode: "markers", marker: { color: MUTED, size: 5 } } : { type: "bar", marker: { color: GREY } };
    const found = [{ name: charts.counted, x: dates, y: counts, ...style }];
    if (mean) found.push(line("Weekly mean", dates, mean, INK));
    ((byId("past").checked && past) || []).forEach(([x, y], i) => {
      const style = { line: { color: BLUE, width: 1.5, dash: "dot" } };
      found.push(line("Past forecasts", x, y, BLUE, { ...style, legendgroup: "past", showlegend: !i }));
    });
    if (nowcast) {
      const [low, middle, high] = nowcast;
      const x = charts.nowcast_dates;
      found.push(...band("Nowcast's interval", x, low, high, `${ORANGE}30`, false));
      found.push(line("Nowcast", x, middle, ORANGE));
    }
    const [point, lowest, low, high, highest] = forecast;
    found.push(...band("95% interval", ahead, lowest, highest, `${BLUE}24`));
    found.push(...band("50% interval", ahead, low, high, `${BLUE}48`));
    return [...found, line("Forecast", ahead, point, BLUE)];
  }

  function numbers(forecast) {
    const largest = Math.max(...forecast[0]);
    const digits = largest >= 20 && !overview.charts.sign ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 };
    const body = byId("forecast").tBodies[0];
    body.replaceChildren();
    charts.ahead.forEach((date, i) => {
      const [point, lowest, low, high, highest] = forecast.map(
        (values) => (values[i] === null ? "-" : values[i].toLocaleString("en", digits) + overview.charts.sign),
      );
      const row = element(body, "tr");
      for (const text of [date, point, `${low} to ${high}`, `${lowest} to ${highest}`]) {
        element(row, "td", text);
      }
    });
  }

  function show(row) {
    const chart = charts.series[row.series];
    byId("heading").textContent = row.name;
    byId("notes").textContent = row.notes;
    byId("notes").hidden = !row.notes;
    byId("past").parentNode.hidden = !chart.past;
    byId("past").onchange = () => show(row);
    Plotly.react("fan", traces(chart), structuredClone(charts.layout), charts.config);
    numbers(chart.forecast);
  }

  epiOverview.draw(overview, show);
  epiOverview.show(overview.rows[0].series);
  show(overview.rows[0]);
})();
