"use strict";
// Draws the charts of cases/chart.py. Users' names enter the page as text nodes alone.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const styles = new Map(data.styles);

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

// Plotly reads a subset of HTML in its labels.
const plain = (text) => text.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);

function numbers(index) {
  const bytes = Uint8Array.from(atob(data.arrays[index]), (sign) => sign.charCodeAt(0));
  return Array.from(new Float32Array(bytes.buffer));
}

const DASHES = { solid: "", dash: "5 2", dot: "2 2", dashdot: "6 2 2 2", longdash: "9 3" };
const MARKERS = {
  circle: "M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
  square: "M-4-4h8v8h-8z",
  diamond: "M0-5L5 0 0 5-5 0z",
  "triangle-up": "M0-5L5 4H-5z",
  "triangle-down": "M0 5L5-4H-5z",
  pentagon: "M0-5L5-1 3 4H-3L-5-1z",
  star: "M0-6L1.5-2 6-2 2.4 1 3.6 5 0 2.6-3.6 5-2.4 1-6-2-1.5-2z",
};

function named(name) {
  const { colour, dash, marker } = styles.get(name);
  const node = element("span", { className: "name" });
  node.innerHTML = `<svg class="swatch" viewBox="-13 -6 26 12" preserveAspectRatio="xMidYMid slice">
    <path d="M-13 0H13" stroke="${colour}" stroke-width="2" stroke-dasharray="${DASHES[dash]}"/>
    <path d="${MARKERS[marker]}" fill="${colour}"/></svg>`;
  node.append(name);
  return node;
}

function legend(parent, names, hidden, redraw) {
  for (const name of names) {
    const button = element("button", { ariaPressed: "true", title: "Hide or show" }, named(name));
    button.onclick = () => {
      if (!hidden.delete(name)) hidden.add(name);
      button.ariaPressed = String(!hidden.has(name));
      redraw();
    };
    parent.append(button);
  }
}

// A logarithmic axis of fewer `decades` gets ticks between them too.
function axisLayout(axis, decades) {
  const layout = {
    title: { text: plain(axis.title), standoff: 8 },
    type: axis.log ? "log" : "linear",
    tickformat: axis.percent ? ".3~p" : axis.log ? ",~g" : ",.6~r",
    gridcolor: "#eceef2",
    zeroline: false,
    automargin: true,
    ticklabeloverflow: "allow",
  };
  if (axis.limits) layout.range = axis.limits.map((end) => (axis.log ? Math.log10(end) : end));
  if (axis.log) layout.nticks = decades;
  if (axis.ticks.length) {
    layout.tickmode = "array";
    layout.tickvals = axis.ticks.map(([position]) => position);
    layout.ticktext = axis.ticks.map(([, label]) => plain(label));
    layout.showgrid = axis.log;
  }
  return layout;
}

function trace(series, chart) {
  const { colour, dash, marker } = styles.get(series.name);
  const [x, y] = [numbers(series.x), numbers(series.y)];
  const label = (axis, value) => {
    const tick = axis.ticks.find(([at]) => Math.abs(at - value) < (axis.log ? at / 1e6 : 0.5));
    const form = { style: axis.percent ? "percent" : "decimal", maximumSignificantDigits: 5 };
    return tick ? tick[1] : value.toLocaleString("en-GB", form);
  };
  const drawn = {
    x,
    y,
    name: plain(series.name),
    mode: x.length < 3 && chart.marks === "lines" ? "lines+markers" : chart.marks,
    line: { color: colour, dash, width: x.length > 200 ? 1.2 : 1.8 },
    marker: { color: colour, symbol: marker, size: 9, line: { color: colour, width: 1.5 } },
    hoverinfo: "text",
    hovertext: x.map((at, k) => plain(`${series.name}: ${label(chart.y, y[k])} at ${label(chart.x, at)}`)),
  };
  if ("hollow" in series) drawn.marker.color = numbers(series.hollow).map((is) => (is ? "#fff" : colour));
  if (series.form) drawn.mode = ["band", "line"].includes(series.form) ? "lines" : "markers";
  if (series.form) drawn.line.width = 1.8;
  if (series.form === "dots") drawn.marker = { color: colour, symbol: marker, size: 5, opacity: 0.6 };
  if (series.form === "band") {
    const edge = { x, name: drawn.name, mode: "lines", line: { width: 0 }, hoverinfo: "skip" };
    const filled = { ...edge, y: numbers(series.high), fill: "tonexty", fillcolor: `${colour}33` };
    return [{ ...edge, y: numbers(series.low) }, filled, drawn];
  }
  if ("low" in series) {
    const array = numbers(series.high).map((high, k) => high - y[k]);
    const arrayminus = numbers(series.low).map((low, k) => y[k] - low);
    drawn.error_y = { array, arrayminus, symmetric: false, color: colour, thickness: 1.2, width: 0 };
  }
  return drawn;
}

function contour(field) {
  const { colour } = styles.get(field.name);
  const [x, y, flat] = [field.x, field.y, field.z].map(numbers);
  const z = y.map((_, row) => flat.slice(row * x.length, (row + 1) * x.length));
  const drawn = { type: "contour", x, y, z, name: plain(field.name), showscale: false, hoverinfo: "skip" };
  if (field.form === "levels") {
    const contours = { coloring: "none", showlabels: true, labelfont: { color: colour, size: 11 } };
    return { ...drawn, contours, ncontours: 10, line: { color: colour, width: 0.8 } };
  }
  // Plotly shades the side on which the constraint does not hold.
  const contours = { type: "constraint", operation: field.form === "limit" ? "<" : "=", value: 0 };
  return { ...drawn, contours, fillcolor: "#d55e0026", line: { color: colour, width: 2 } };
}

function draw(figure, chart, hidden = new Set()) {
  if (!figure.firstChild) figure.append(element("div", { className: "plot" }), element("figcaption"));
  const [plot, caption] = figure.children;
  caption.textContent = chart ? chart.note : "There is nothing to draw for this choice.";
  plot.hidden = !chart;
  if (!chart) return;
  plot.classList.toggle("map", chart.contours.length > 0);
  const tint = { type: "rect", xref: "paper", x0: 0, x1: 1, layer: "below", line: { width: 0 } };
  const layout = {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#5c6675" },
    margin: { l: 50, r: 22, t: 26, b: 40 },
    showlegend: false,
    hovermode: "closest",
    // On a touch screen a drag scrolls the page, until the reader takes the zoom tool.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    xaxis: axisLayout(chart.x, 3),
    yaxis: axisLayout(chart.y, 6),
    shapes: chart.shade ? [{ ...tint, y0: chart.shade[0], y1: chart.shade[1], fillcolor: "#24508f1c" }] : [],
  };
  layout.annotations = chart.rules.map(([x, label], k) => {
    const line = { color: "#1d2430", width: 1, dash: "dot" };
    layout.shapes.push({ type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line });
    return { x, text: plain(label), yref: "paper", y: 1, yanchor: "bottom", yshift: 14 * k, showarrow: false };
  });
  layout.margin.t += 14 * chart.rules.length; // The labels stay below the toolbar.
  const shown = (all) => all.filter(({ name }) => !hidden.has(name));
  const traces = [...shown(chart.contours).map(contour), ...shown(chart.series).flatMap((series) => trace(series, chart))];
  const modeBarButtons = [["zoom2d", "pan2d", "autoScale2d", "resetScale2d", "toImage"]];
  Plotly.newPlot(plot, traces, layout, { responsive: true, displaylogo: false, modeBarButtons });
}
