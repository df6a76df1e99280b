// Tools for the pages that are tables of figures above a grid of plots.

/** Each table goes into the section of its name, which is hidden if it has no lines. */
async function showView({ tables, charts }) {
  for (const [name, lines] of Object.entries(tables)) {
    byId(name).hidden = !lines.length;
    byId(name).querySelector("table").replaceChildren(
      ...lines.map((cells, line) => html("tr", {}, ...cells.map((cell) => html(line ? "td" : "th", {}, cell)))));
  }
  document.querySelectorAll(".plot").forEach((old) => Plotly.purge(old));
  byId("charts").replaceChildren(...charts.map((chart) => html("figure", { class: "card" },
    html("h3", {}, chart.title), html("div", { class: "plot", id: chart.name }), html("p", { class: "caption" }, chart.caption))));
  await Promise.all(charts.map((chart) => plot(byId(chart.name), chart)));
}

/** Each list of texts goes into the notice of its name, which is hidden if there are none. */
function showNotices(notices) {
  for (const [name, texts] of Object.entries(notices)) {
    byId(name).hidden = !texts.length;
    for (const text of texts) byId(name).lastChild.append(html("li", {}, text));
  }
}
