// Paints a chart, as chart.py defines it, with Plotly.

const DASHES = ["solid", "dash", "dot", "dashdot", "longdash"];
const SYMBOLS = ["circle", "square", "triangle-up", "diamond", "triangle-down", "cross"];
const SERIES_COLOURS = 7;
const MOST_MARK_TEXTS = 12;

const seriesColour = (style) => colour(`series-${style % SERIES_COLOURS}`);
// Plotly reads tags, entities and TeX in its texts.
const plain = (text) => text.replace(/[&<>$]/g, (sign) => `&#${sign.charCodeAt(0)};`);

function trace(series, chart, rem) {
  const color = seriesColour(series.style);
  const common = { name: plain(series.name), x: series.x, y: series.y, hoverinfo: "x+y+name" };
  switch (series.kind) {
    case "steps":
      return { ...common, mode: "lines", line: { color, shape: "hv", width: rem / 6, dash: DASHES[series.style % DASHES.length] } };
    case "diagonal":
      return { ...common, mode: "lines", hoverinfo: "skip", line: { color: colour("ink"), width: 1, dash: "dash" } };
    case "bars":
      return { ...common, type: "bar", orientation: "h", hoverinfo: "x", marker: { color }, width: 0.65,
        texttemplate: "%{x:.2~f}", textposition: "outside", cliponaxis: false };
    default: {
      const ranked = chart.rows.length > 0;
      const symbol = SYMBOLS[series.style % SYMBOLS.length] + (ranked ? "-open" : "");
      const marker = { color, symbol, size: rem * (ranked ? 0.8 : 0.36), opacity: series.faint ? 0.6 : 1, line: { width: ranked ? 2 : 0 } };
      return { ...common, mode: "markers", marker };
    }
  }
}

/** With `xRange` it is a running chart, which has no legend and takes no clicks. */
function plot(container, partial, xRange = null) {
  const chart = { rows: [], marks: [], gaps: [], y_from_zero: true, ...partial };
  const rem = parseFloat(getComputedStyle(document.documentElement).fontSize);
  const axis = (title, fromZero) => ({
    title: { text: title, standoff: rem / 2, font: { size: rem } }, automargin: true, zeroline: false, showline: true, ticks: "outside",
    gridcolor: colour("grid"), linecolor: colour("spare"), tickcolor: colour("spare"), rangemode: fromZero ? "tozero" : "normal",
  });
  const upright = { xref: "x", yref: "paper", y0: 0, y1: 1 };
  const traces = chart.series.map((series) => trace(series, chart, rem));
  const gapColour = `${colour("failed")}40`;
  if (chart.gaps.length) {
    traces.push({ name: "lost", x: [null], y: [null], mode: "markers", marker: { symbol: "square", size: rem, color: gapColour } });
  }
  const layout = {
    font: { family: getComputedStyle(document.body).fontFamily, size: 0.92 * rem, color: colour("ink") },
    margin: { l: rem, r: 2 * rem, t: (xRange ? 0.5 : 2) * rem, b: rem },
    showlegend: chart.series[0]?.kind !== "bars" && !xRange,
    legend: { orientation: "h", x: 1, xanchor: "right", y: 1.01, yanchor: "bottom", itemsizing: chart.series[0]?.kind === "points" ? "constant" : "trace" },
    hoverlabel: { namelength: -1 },
    xaxis: { ...axis(chart.x_label, chart.x_from_zero), type: chart.log_x ? "log" : "linear", ...(xRange && { range: xRange }) },
    yaxis: axis(chart.y_label, chart.y_from_zero),
    shapes: [
      // The outline keeps a gap visible that is narrower than a pixel.
      ...chart.gaps.map(([x0, x1]) => ({ ...upright, type: "rect", x0, x1, fillcolor: gapColour, line: { width: 1, color: gapColour } })),
      ...chart.marks.map(([x]) => ({ ...upright, type: "line", x0: x, x1: x, line: { width: 1, dash: "dot", color: colour("ink") } })),
    ],
    annotations: chart.marks.length > MOST_MARK_TEXTS ? [] : chart.marks.map(([x, text]) => (
      { x, y: 0.02, yref: "paper", text: plain(text), textangle: -90, showarrow: false, xanchor: "left", yanchor: "bottom" })),
  };
  if (chart.series[0]?.kind === "steps") layout.yaxis.range = [0, 103];
  if (chart.rows.length) {
    Object.assign(layout.yaxis, {
      tickvals: chart.rows.map((_, row) => row), ticktext: chart.rows.map(plain),
      range: [chart.rows.length - 0.5, -0.5], showgrid: chart.series[0].kind !== "bars",
    });
  }
  return Plotly.react(container, traces, layout, {
    responsive: true,
    staticPlot: Boolean(xRange),
    displayModeBar: false,
    showTips: false,
  });
}
