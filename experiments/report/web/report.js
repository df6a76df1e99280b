// The report: the answer, the plots and the method. explorer.js has the map's side.

function showAnswer({ title, tiles, tables, scaling, warnings: shared, runs, drawings }) {
  const [{ settings, facts, timeline }] = runs;
  document.title = `${title} - swaplab report`;
  byId("title").textContent = title;
  byId("subtitle").textContent = [
    drawings.length === 1 && `${drawings[0].nodes.length} nodes, ${drawings[0].links.length} links`,
    runs.length > 1 ? `${runs.length} runs compared` : settings.controller ? `controller ${settings.controller}` : `scheme ${settings.scheme}, tree ${settings.tree}, objective ${settings.objective}`,
    runs.length === 1 && timeline && `a timeline of ${timeline.moments.length - 1} events`,
    facts.started?.slice(0, 10),
  ].filter(Boolean).join(" · ");
  byId("tiles").append(...tiles.map((tile) => html("div", { class: `card tile${tile.alert ? " alert" : ""}` },
    html("h3", {}, tile.title),
    html("p", {}, html("span", { class: "value" }, tile.value), html("span", { class: "unit" }, tile.unit)),
    ...tile.lines.map((line) => html("p", { class: "caption" }, line)))));
  for (const [id, table] of Object.entries(tables).filter(([, table]) => table)) {
    const [groups, titles, rows] = table;
    const swatch = (name) => html("span", { class: "swatch", style: `background: ${seriesColour(runs.findIndex((run) => run.name === name))}` });
    byId(id).closest(".card").hidden = false;
    byId(id).append(
      html("tr", {}, ...groups.map(([group, span]) => html("th", { colspan: span, class: span > 1 ? "spans" : "" }, group))),
      tableRow("th", titles),
      ...rows.map(([name, ...cells]) => tableRow("td", [runs.length > 1 ? [swatch(name), name] : name, ...cells])));
  }
  byId("scaling").textContent = scaling.join(" ");
  const warnings = [...new Set(runs.flatMap((run) => run.warnings))].map((warning) => {
    const concerned = runs.filter((run) => run.warnings.includes(warning));
    return concerned.length === runs.length ? warning : `${concerned.map((run) => run.name).join("; ")}: ${warning}`;
  });
  warnings.unshift(...shared);
  byId("warnings").hidden = !warnings.length;
  byId("warnings").lastElementChild.append(...warnings.map((warning) => html("li", {}, warning)));
}

async function showCharts({ charts, runs }) {
  const add = (section, chart, prefix = "") => {
    const area = html("div", { class: "plot" });
    byId(section).append(html("figure", { class: "card", id: `chart-${chart.name}` },
      html("h3", {}, prefix + chart.title), area, html("figcaption", { class: "caption" }, chart.caption)));
    return [area, chart];
  };
  const areas = [
    ...runs.flatMap((run) => run.charts.map((chart) => add("timelines", chart, runs.length > 1 ? `${run.name}: ` : ""))),
    ...charts.map((chart) => add("charts", chart)),
  ];
  byId("plots-title").hidden = !areas.length;
  for (const [area, chart] of areas) {
    await new Promise((resume) => setTimeout(resume)); // the page answers clicks between two plots
    await plot(area, chart);
  }
}

function showMethod({ runs }) {
  for (const entry of document.querySelectorAll(".of-trials")) entry.hidden = runs.every((run) => run.timeline);
  for (const entry of document.querySelectorAll(".of-timeline")) entry.hidden = !runs.some((run) => run.timeline);
  const text = (value) => (typeof value === "object" ? JSON.stringify(value) : value);
  const listed = (facts) => Object.entries(facts).filter(([, value]) => value !== null)
    .map(([name, value]) => `${name.replaceAll("_", " ")} ${text(value)}`).join(" · ");
  byId("reproduce").append(...runs.map((run, position) => html("details", position ? {} : { open: "" },
    html("summary", {}, runs.length > 1 ? `To reproduce: ${run.name}` : "To reproduce this run"),
    ...(run.command
      ? [html("pre", {}, run.command), html("p", { class: "caption" }, "It needs root, and a folder that holds no result yet.")]
      : [html("p", {}, "No command was recorded. Pass these settings to swaplab.experiments.run.")]),
    html("dl", {}, ...Object.entries({ Settings: run.settings, Testbed: run.facts, Versions: run.versions })
      .flatMap(([title, facts]) => [html("dt", {}, title), html("dd", {}, listed(facts))])))));
}

unpack(byId("data").textContent).then(async (data) => {
  showAnswer(data);
  showMethod(data);
  await new Explorer(data).chooseRun();
  document.body.dataset.usable = "true";
  await showCharts(data);
  document.body.dataset.ready = "true";
});
