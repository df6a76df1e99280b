// Paints a chart, as chart.py defines it, with Plotly.

const DASHES = ["solid", "dash", "dot", "dashdot", "longdash", "longdashdot"];
const SYMBOLS = ["circle", "square", "triangle-up", "diamond", "triangle-down", "cross"];
const SERIES_COLOURS = 7;
const MOST_MARK_TEXTS = 16;

const seriesColour = (style) => colour(`series-${style % SERIES_COLOURS}`);
// Plotly reads tags, entities and TeX in its texts.
const plain = (text) => text.replace(/[&<>$]/g, (sign) => `&#${sign.charCodeAt(0)};`);

const written = (x, chart) => (x === chart.never_x ? "never" : String(Number(x.toFixed(2))));

function trace(series, chart, rem) {
  const color = seriesColour(series.style);
  const common = { name: plain(series.name), x: series.x, y: series.y, hoverinfo: "x+y+name" };
  switch (series.kind) {
    case "steps":
      return { ...common, mode: "lines", line: { color, shape: "hv", width: rem / 6, dash: DASHES[series.style % DASHES.length] } };
    case "line":
      return { ...common, mode: "lines", line: { color, width: rem / 7 } };
    case "marked": {
      const bars = (end, sign) => series.spans.map((span, at) => sign * (span[end] - series.y[at]));
      return { ...common, mode: "lines+markers", line: { color, width: rem / 7, dash: DASHES[series.style % DASHES.length] },
        marker: { color, symbol: SYMBOLS[series.style % SYMBOLS.length], size: rem / 2 },
        error_y: { visible: series.spans.length > 0, array: bars(1, 1), arrayminus: bars(0, -1), color, thickness: 1, width: 0 } };
    }
    case "diagonal":
      return { ...common, mode: "lines", hoverinfo: "skip", showlegend: false, line: { color: colour("ink"), width: 1, dash: "dash" } };
    case "bars":
      return { ...common, type: "bar", orientation: "h", hoverinfo: "text", marker: { color }, width: Math.min(0.65, chart.rows.length / 10),
        text: series.x.map((x) => written(x, chart)), textposition: "outside", cliponaxis: false };
    case "stacked":
      return { ...common, type: "bar", orientation: "h", hoverinfo: "x+name", marker: { color }, width: Math.min(0.65, chart.rows.length / 10) };
    default: {
      const ranked = chart.rows.length > 0;
      const symbol = SYMBOLS[series.style % SYMBOLS.length] + (ranked ? "-open" : "");
      const marker = { color, symbol, size: rem * (ranked ? 0.8 : 0.36), opacity: series.faint ? 0.6 : 1, line: { width: ranked ? 2 : 0 } };
      const hover = ranked && { hoverinfo: "text+name", hovertext: series.x.map((x) => written(x, chart)) };
      return { ...common, mode: "markers", marker, ...hover };
    }
  }
}

/** A running chart has no legend and takes no clicks. */
function plot(container, partial, running = false) {
  const chart = { rows: [], marks: [], gaps: [], y_from_zero: true, ...partial };
  const rem = parseFloat(getComputedStyle(document.documentElement).fontSize);
  const axis = (title, fromZero) => ({
    title: { text: title, standoff: rem / 2, font: { size: rem } }, automargin: true, zeroline: false, showline: true, ticks: "outside",
    gridcolor: colour("grid"), linecolor: colour("spare"), tickcolor: colour("spare"), rangemode: fromZero ? "tozero" : "normal",
  });
  const upright = { xref: "x", yref: "paper", y0: 0, y1: 1 };
  const traces = chart.series.map((series) => trace(series, chart, rem));
  const gapColour = `${colour("failed")}40`;
  const slanted = running || chart.marks.length > 1;
  const layout = {
    font: { family: getComputedStyle(document.body).fontFamily, size: 0.92 * rem, color: colour("ink") },
    margin: { l: rem, r: 2 * rem, t: (slanted ? 3.2 : 2) * rem, b: rem },
    showlegend: chart.series[0]?.kind !== "bars" && !running && !chart.marks.length,
    legend: { orientation: "h", x: 1, xanchor: "right", y: 1.01, yanchor: "bottom", traceorder: "normal", itemsizing: chart.series[0]?.kind === "points" ? "constant" : "trace" },
    barmode: chart.series[0]?.kind === "stacked" ? "stack" : "group",
    hoverlabel: { namelength: -1 },
    xaxis: { ...axis(chart.x_label, chart.x_from_zero), type: chart.log_x ? "log" : "linear", ...(chart.x_range && { range: chart.x_range }) },
    yaxis: axis(chart.y_label, chart.y_from_zero),
    shapes: [
      // The outline keeps a gap visible that is narrower than a pixel.
      ...chart.gaps.map(([x0, x1]) => ({ ...upright, type: "rect", x0, x1, fillcolor: gapColour, line: { width: 1, color: gapColour } })),
      ...chart.marks.map(([x]) => ({ ...upright, type: "line", x0: x, x1: x, line: { width: 1, dash: "dot", color: colour("ink") } })),
    ],
    annotations: chart.marks.length > MOST_MARK_TEXTS ? [] : chart.marks.map(([x, text]) => (
      { x, y: 1, yref: "paper", text: plain(text), showarrow: false, yanchor: "bottom", ...(slanted && { textangle: -45, xanchor: "left", xshift: -rem / 2 }) })),
  };
  if (chart.series[0]?.kind === "steps") layout.yaxis.range = [-2, 103];
  if (chart.x_ticks?.length) Object.assign(layout.xaxis, { tickvals: chart.x_ticks, ticktext: chart.x_ticks.map((x) => written(x, chart)) });
  if (chart.rows.length) {
    Object.assign(layout.yaxis, {
      tickvals: chart.rows.map((_, row) => row), ticktext: chart.rows.map(plain),
      range: [chart.rows.length - 0.5, -0.5], showgrid: chart.series[0].kind === "points",
    });
    container.style.minHeight = `${6 + 1.3 * chart.rows.length}rem`;
  }
  return Plotly.react(container, traces, layout, {
    responsive: true,
    staticPlot: running,
    displayModeBar: false,
    showTips: false,
  });
}
