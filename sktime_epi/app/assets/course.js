// One row by week, as SVG, which is drawn at once at any size, and so also prints in hundreds.
"use strict";

window.epiCourse = (() => {
  const DAY = 86400000;
  const INTENSITIES = ["low", "medium", "high", "very high"];
  const HEADROOM = 1.1;
  // The peak's interval sets the scale up to this multiple of its median, or it would flatten all.
  const TALLEST_PEAK = 1.5;

  function shape(parent, tag, attributes, text = "") {
    const made = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
    for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
    made.textContent = text;
    return made;
  }

  // A missing value breaks the line.
  function pathThrough(points) {
    const known = (point) => point && point[1] !== null;
    return points.map((p, i) => (known(p) ? `${known(points[i - 1]) ? "L" : "M"}${p}` : "")).join("");
  }

  function roundTicks(low, high, most) {
    const power = 10 ** Math.floor(Math.log10((high - low) / most));
    const step = [1, 2, 5, 10].map((m) => m * power).find((s) => (high - low) / s <= most);
    const first = Math.ceil(low / step);
    return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
  }

  function monthTicks(from, to, most) {
    const months = [1, 2, 3, 6, 12, 24, 60, 120, 600].find((m) => (to - from) / 30.4 / m <= most) ?? 1200;
    const start = new Date(from * DAY);
    const ticks = [];
    for (let m = Math.ceil((12 * start.getUTCFullYear() + start.getUTCMonth()) / months) * months; ; m += months) {
      const date = new Date(Date.UTC(Math.floor(m / 12), m % 12));
      if (date / DAY > to) return ticks;
      if (date / DAY < from) continue;
      const year = !ticks.length || m % 12 === 0 ? "numeric" : undefined;
      const month = months < 12 ? "short" : undefined;
      ticks.push([date / DAY, date.toLocaleDateString("en", { month, year, timeZone: "UTC" })]);
    }
  }

  // The scales, from positions and values to pixels.
  function frame(charts, chart, width, height, small) {
    const { seen, ahead, earlier = [], thresholds = [], peak } = chart;
    const day = (position) => charts.days[position - charts.first];
    const lastAhead = charts.cutoff + charts.week * ahead[0].length;
    const lastOfSeason = earlier.length ? chart.season + charts.week * (earlier[0][1].length - 1) : 0;
    const from = day(chart.start);
    const to = Math.max(day(Math.max(lastAhead, lastOfSeason, ...(peak?.[0].slice(0, 1) ?? []))), from + 1);
    const shown = [...seen, ...ahead[3], ...earlier.flatMap(([, weeks]) => weeks), chart.reported ?? 0];
    if (peak) shown.push(Math.min(peak[1][2], TALLEST_PEAK * peak[1][0]));
    else shown.push(...ahead[4].slice(0, 2));
    const top = Math.min(HEADROOM * Math.max(...shown, thresholds[1] ?? 0, chart.epidemic ?? 0) || 1, charts.top ?? Infinity);
    const box = { left: small ? 36 : 46, right: width - 6, top: 6, bottom: height - 22 };
    const atDay = (d) => +(box.left + ((box.right - box.left) * (Math.min(d, to) - from)) / (to - from)).toFixed(1);
    const y = (v) => (v === null ? null : +(box.bottom - (box.bottom - box.top) * Math.min(v / top, 1)).toFixed(1));
    const along = (start, values) => values.map((v, i) => [atDay(day(start + i * charts.week)), y(v)]);
    return { box, from, to, top, day, atDay, y, along, x: (position) => atDay(day(position)) };
  }

  function axes(svg, charts, { box, from, to, top, atDay, y }, small) {
    for (const value of roundTicks(0, top, small ? 3 : 5)) {
      const text = value.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 3 });
      shape(svg, "path", { class: "grid", d: `M${box.left},${y(value)}H${box.right}` });
      shape(svg, "text", { x: box.left - 5, y: y(value) + 4, "text-anchor": "end" }, text + charts.sign);
    }
    const most = (box.right - box.left) / (small ? 55 : 68);
    const ticks = charts.dated ? monthTicks(from, to, most) : roundTicks(from, to, most).map((n) => [n, n]);
    for (const [at, text] of ticks) {
      shape(svg, "path", { class: "tick", d: `M${atDay(at)},${box.bottom}v4` });
      const anchor = atDay(at) > box.right - 25 ? "end" : "middle";
      shape(svg, "text", { x: atDay(at), y: box.bottom + 17, "text-anchor": anchor }, text);
    }
  }

  function bands(svg, thresholds, { box, top, y }) {
    [0, ...thresholds].forEach((low, i) => {
      const [upper, lower] = [y(thresholds[i] ?? top), y(low)];
      const size = { x: box.left, y: upper, width: box.right - box.left, height: lower - upper };
      shape(svg, "rect", { class: `band level-${i}`, ...size });
      if (lower - upper < 12) return;
      shape(svg, "text", { class: "level", x: box.right - 4, y: upper + 11, "text-anchor": "end" }, INTENSITIES[i]);
    });
  }

  // Each is named at its peak, unless another's name or the last week is there.
  function earlierSeasons(svg, { season, earlier }, last, { box, along }, small) {
    const named = [last];
    for (const [name, weeks] of earlier) {
      const points = along(season, weeks);
      shape(shape(svg, "path", { class: "earlier", d: pathThrough(points) }), "title", {}, name);
      const [x, y] = points[weeks.indexOf(Math.max(...weeks))];
      const isFree = named.every(([a, b]) => Math.abs(a - x) > 50 || Math.abs(b - y) > 12);
      if (small || !isFree || x < box.left + 25 || x > box.right - 60) continue;
      named.push([x, y]);
      shape(svg, "circle", { class: "named", cx: x, cy: y, r: 2.5 });
      shape(svg, "text", { class: "season", x, y: y - 4, "text-anchor": "middle" }, name);
    }
  }

  // It starts from the last week seen.
  function forecast(svg, charts, ahead, last, { along }) {
    const [lowest, low, median, high, highest] = ahead.map((values) => [
      ...(last[1] === null ? [] : [last]),
      ...along(charts.cutoff + charts.week, values),
    ]);
    shape(svg, "path", { class: "wide", d: pathThrough([...lowest, ...highest.reverse()]) });
    shape(svg, "path", { class: "narrow", d: pathThrough([...low, ...high.reverse()]) });
    shape(svg, "path", { class: "median", d: pathThrough(median) });
  }

  function peakMark(svg, [dates, heights], cutoff, { x, y }) {
    const [[date, earliest, latest], [height, low, high]] = [dates.map(x), heights.map(y)];
    // A week that has been seen cannot grow, so it gets no range of heights.
    const upright = dates[0] > cutoff ? `M${date},${low}V${high}` : "";
    shape(svg, "path", { class: "peak", d: `M${earliest},${height}H${latest}${upright}` });
    shape(svg, "path", { class: "peak", d: `M${date},${height - 5}l5,5l-5,5l-5,-5z` });
  }

  function seenWeeks(svg, charts, chart, points, { day }, small) {
    shape(svg, "path", { class: "seen", d: pathThrough(points) });
    points.forEach(([cx, cy], i) => {
      if (cy === null) return;
      const at = day(chart.start + i * charts.week);
      const date = charts.dated ? new Date(at * DAY).toISOString().slice(0, 10) : at;
      const r = (i === points.length - 1 ? 4 : 2.2) * (small ? 0.6 : 1);
      const words = `${date}: ${chart.seen[i].toLocaleString("en", { maximumSignificantDigits: 6 })}`;
      shape(shape(svg, "circle", { class: "week", cx, cy, r }), "title", {}, words + charts.sign);
    });
  }

  function draw(holder, charts, row, width, height, small = false) {
    const chart = charts.rows[row.series];
    const scales = frame(charts, chart, width, height, small);
    const label = `${row.name}. ${chart.caption}. Now: ${row.state}.`;
    const about = { role: "img", "aria-label": label, class: small ? "weeks small" : "weeks" };
    const svg = shape(holder, "svg", { viewBox: `0 0 ${width} ${height}`, ...about });
    const points = scales.along(chart.start, chart.seen);
    if (chart.thresholds) bands(svg, chart.thresholds, scales);
    axes(svg, charts, scales, small);
    if (chart.epidemic) {
      shape(svg, "path", { class: "epidemic", d: `M${scales.box.left},${scales.y(chart.epidemic)}H${scales.box.right}` });
    }
    if (chart.earlier) earlierSeasons(svg, chart, points.at(-1), scales, small);
    if (chart.ahead[0].length) forecast(svg, charts, chart.ahead, points.at(-1), scales);
    seenWeeks(svg, charts, chart, points, scales, small);
    if (!small && Math.max(...chart.ahead[4]) > scales.top) {
      const corner = { class: "season", x: scales.box.left + 4, y: scales.box.top + 11 };
      shape(svg, "text", corner, "The 90% range passes the top");
    }
    if (chart.peak) peakMark(svg, chart.peak, charts.cutoff, scales);
    if ("reported" in chart) {
      shape(svg, "circle", { class: "reported", cx: points.at(-1)[0], cy: scales.y(chart.reported), r: 4 });
    }
  }

  // The marks that a chart has, as their classes and names.
  function keys(chart) {
    return Object.entries({
      seen: "So far",
      earlier: chart.earlier && "Earlier seasons",
      epidemic: chart.epidemic && "Epidemic threshold",
      median: chart.ahead[0].length && "Forecast, with its 50% and 90% ranges",
      peak: chart.peak && "Peak, with its 90% ranges",
      reported: "reported" in chart && "As reported",
    }).filter(([, name]) => name);
  }

  return { draw, keys, shape };
})();
