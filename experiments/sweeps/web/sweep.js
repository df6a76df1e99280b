// The report of a sweep: tables and plots for one collection and one kind of failure at a time.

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

unpack(byId("data").textContent).then(async (data) => {
  document.title = `${data.title} - swaplab sweep`;
  for (const part of ["title", "description", "subtitle"]) byId(part).textContent = data[part];
  for (const part of ["problems", "caveats"]) {
    byId(part).hidden = !data[part].length;
    for (const text of data[part]) byId(part).lastChild.append(html("li", {}, text));
  }
  const show = () => showView(data.views[byId("collection").value][byId("kind").value]);
  setOptions(byId("collection"), data.collections);
  setOptions(byId("kind"), data.kinds);
  byId("collection").onchange = byId("kind").onchange = show;
  await show();
  document.body.dataset.ready = "";
});
