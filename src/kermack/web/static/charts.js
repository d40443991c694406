// The charts. They draw what the server computed.

import { byId } from "./shared.js";

const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b4c9a", "#7f7f7f"];
const INK = "#1c2733";
export const colour = (index) => COLOURS[index % COLOURS.length];
// Plotly reads tags in labels.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

const resizing = new ResizeObserver((entries) => {
  for (const { target } of entries) if (target.data && target.offsetParent) Plotly.Plots.resize(target);
});

function draw(id, traces, horizontal, vertical, more = {}, ranges = []) {
  const axis = (title) => ({
    title: { text: plain(title) },
    gridcolor: "#e9edf0",
    zeroline: false,
    automargin: true,
    exponentformat: "power",
    minexponent: 7,
    separatethousands: true,
  });
  const layout = {
    font: { family: "system-ui, sans-serif", color: "#5b6773" },
    margin: { l: 10, r: 10, t: 10, b: 10 },
    legend: { orientation: "h", yanchor: "bottom", y: 1.01 },
    xaxis: { ...axis(horizontal), range: ranges[0] },
    yaxis: { ...axis(vertical), rangemode: "tozero", range: ranges[1] },
    hovermode: "x unified",
    dragmode: false,
    ...more,
  };
  resizing.observe(byId(id));
  return Plotly.react(byId(id), traces, layout, { displayModeBar: false });
}

// A curve is its values, or its lower, middle and upper quantiles.
function curveTraces(time, curve, name, color, dash = "solid") {
  const [lower, values, upper] = curve.length > 1 ? curve : [null, ...curve];
  const shared = { x: time, mode: "lines", legendgroup: name };
  const edge = { ...shared, line: { width: 0 }, showlegend: false, hoverinfo: "skip" };
  const band = lower
    ? [{ ...edge, y: lower }, { ...edge, y: upper, fill: "tonexty", fillcolor: `${color}2b` }]
    : [];
  const line = { color, dash, width: 2.4 };
  return [...band, { ...shared, y: values, name: plain(name), line, yhoverformat: ",.5~r" }];
}

// A count is of the time between outputs.
export function curveLabel(name, { run, model }) {
  const interval = run.every === 1 ? model.unit : `${run.every} ${model.unit}s`;
  return model.counts.includes(name) ? `${name} per ${interval}` : name;
}

export function drawCurves({ run, model }) {
  const traces = Object.entries(run.curves).flatMap(([name, curve], index) => {
    const dash = model.counts.includes(name) ? "dot" : "solid";
    return curveTraces(run.time, curve, curveLabel(name, { run, model }), colour(index), dash);
  });
  return draw("curves", traces, `time (${model.unit}s)`, "", { uirevision: model.curves.join() });
}

export function drawComparison(scenarios, shown) {
  const name = shown.asked.focus;
  const traces = scenarios.flatMap(({ run, label, color }) =>
    curveTraces(run.time, run.curves[name], label, color ?? INK),
  );
  const titles = [`time (${shown.model.unit}s)`, `value of ${curveLabel(name, shown)}`];
  return draw("comparison", traces, ...titles, { showlegend: false });
}

// Several lines as one trace.
const joined = (lines) => ({
  x: lines.flatMap(({ x }) => [...x, null]),
  y: lines.flatMap(({ y }) => [...y, null]),
  mode: "lines",
});

function directions({ x, y, field }) {
  const [width, height] = [x, y].map(({ range }) => range[1] - range[0]);
  const { dx, dy } = field;
  const box = byId("phase");
  const aspect = (box.clientWidth - 80) / (box.clientHeight - 90);
  const angle = dx.map((_, k) => (Math.atan2((aspect * dx[k]) / width, dy[k] / height) * 180) / Math.PI);
  const size = dx.map((_, k) => (dx[k] || dy[k] ? 7 : 0));
  const marker = { symbol: "arrow", angle, size, color: "#c3ccd4", line: { width: 0 } };
  return { x: field.x, y: field.y, mode: "markers", marker, showlegend: false };
}

export function drawPhase(portrait) {
  const [own = { x: [], y: [] }, ...others] = portrait.trajectories;
  const nullcline = (axis, index) => ({
    ...joined(portrait.nullclines[axis]),
    name: `${plain(portrait[axis].name)} steady`,
    line: { color: colour(index + 1), dash: "dash", width: 1.4 },
  });
  const traces = [
    directions(portrait),
    { ...joined(others), line: { color: "#9cc4dc", width: 1 }, showlegend: false },
    ...["x", "y"].map(nullcline),
    { ...joined(portrait.lines_of_equilibria), name: "equilibria", line: { color: INK, width: 3 } },
    { ...own, name: "this run", mode: "lines", line: { color: colour(0), width: 2.6 } },
    ...portrait.equilibria
      .filter(({ dimension }) => !dimension)
      .map(({ x, y, stability }) => ({
        x: [x], y: [y], name: stability, mode: "markers", cliponaxis: false,
        marker: { size: 10, color: stability === "stable" ? INK : "#fff", line: { color: INK, width: 1.5 } },
      })),
  ];
  const { x, y } = portrait;
  return draw("phase", traces, `value of ${x.name}`, `value of ${y.name}`, { hovermode: false }, [x.range, y.range]);
}

export function drawData(series) {
  const trace = { x: series.time, y: series.values, name: plain(series.name), marker: { color: colour(0) } };
  const shape = series.time.length > 120 ? { mode: "lines", line: { width: 1.2 } } : { type: "bar" };
  return draw("preview", [{ ...trace, ...shape }], "", series.name);
}
