// The report: the answer, a map to explore, the plots and the method.

const FATES = { lost: "not repaired", cut_off: "cut off", unmeasured: "not measured", unused: "touched no path" };
const PHASE_OF_EVENT = { failure: "repair", activation: "swapped", restoration: "restored", reversion: "restored" };

const tableRow = (tag, cells) => html("tr", {}, ...cells.map((cell) => html(tag, {}, ...[cell].flat())));

function showAnswer({ title, tiles, table, runs, drawings }) {
  const [{ settings, facts, timeline }] = runs;
  document.title = `${title} - swaplab report`;
  byId("title").textContent = title;
  byId("subtitle").textContent = [
    drawings.length === 1 && `${drawings[0].nodes.length} nodes, ${drawings[0].links.length} links`,
    runs.length > 1 ? `${runs.length} runs compared` : `scheme ${settings.scheme}, tree ${settings.tree}, objective ${settings.objective}`,
    runs.length === 1 && timeline && `a timeline of ${timeline.events.length} events`,
    facts.started?.slice(0, 10),
  ].filter(Boolean).join(" · ");
  byId("tiles").append(...tiles.map((tile) => html("div", { class: `card tile${tile.alert ? " alert" : ""}` },
    html("h3", {}, tile.title),
    html("p", {}, html("span", { class: "value" }, tile.value), html("span", { class: "unit" }, tile.unit)),
    ...tile.lines.map((line) => html("p", { class: "caption" }, line)))));
  if (table) {
    const [columns, rows] = table;
    const swatch = (name) => html("span", { class: "swatch", style: `background: ${seriesColour(runs.findIndex((run) => run.name === name))}` });
    byId("comparison").hidden = false;
    byId("summary").append(
      tableRow("th", columns.map(([group, name]) => [group, html("br"), name])),
      ...rows.map(([name, ...cells]) => tableRow("td", [[swatch(name), name], ...cells])));
  }
  const warnings = [...new Set(runs.flatMap((run) => run.warnings))].map((warning) => {
    const concerned = runs.filter((run) => run.warnings.includes(warning));
    return concerned.length === runs.length ? warning : `${concerned.map((run) => run.name).join("; ")}: ${warning}`;
  });
  byId("warnings").hidden = !warnings.length;
  byId("warnings").lastElementChild.append(...warnings.map((warning) => html("li", {}, warning)));
}

class Explorer {
  constructor({ runs, drawings }) {
    Object.assign(this, { runs, drawings });
    setOptions(byId("run"), runs.map((run) => run.name));
    byId("run-field").hidden = runs.length === 1;
    byId("run").onchange = () => this.chooseRun();
    byId("failure").onchange = () => this.chooseFailure();
    byId("pair").onchange = () => this.choosePair();
    byId("root").onchange = byId("moment").onchange = () => this.showTree();
  }

  /** The failure and the pair stay chosen if the other run has them too. */
  chooseRun() {
    const first = !this.run;
    this.run = this.runs[byId("run").value];
    const { failures, trees, timeline } = this.run;
    this.map = new NetworkMap(byId("map"), this.drawings[this.run.drawing], (kind, _, name) => this.pick(kind, name));
    const kept = failures.findIndex(({ name }) => name === (first ? this.run.worst : this.failure?.name));
    const names = failures.map(({ name, verdict }) => (verdict in FATES ? `${name} (${FATES[verdict]})` : name));
    setOptions(byId("failure"), ["none: show the tree and its swaps", ...names], kept + 1);
    setOptions(byId("root"), trees.map((tree) => tree.root ?? ""));
    setOptions(byId("moment"), ["the start", ...(timeline?.events ?? []).map((event) => `${event.at_ms} ms: ${event.text}`)]);
    byId("failure-field").hidden = !failures.length;
    byId("moment-field").hidden = !timeline;
    return this.chooseFailure();
  }

  pick(kind, name) {
    if (this.run.timeline) return;
    const at = this.run.failures.findIndex((failure) => elementKey(failure.element) === elementKey(name));
    if (at < 0) {
      byId("hint").textContent = `This run did not fail ${kind} ${describeElement(name)}.`;
      return;
    }
    byId("failure").selectedIndex = this.run.failures[at] === this.failure ? 0 : at + 1;
    this.chooseFailure();
  }

  async chooseFailure() {
    const failure = (this.failure = this.run.failures[byId("failure").value - 1]);
    const flows = failure ? await unpack(failure.flows) : [];
    if (failure !== this.failure) return null; // another was chosen meanwhile
    const rank = (flow) => flow.outage_ms ?? (flow.streams.failure ? Number.MAX_VALUE : -1);
    this.flows = flows.sort((a, b) => rank(b) - rank(a));
    const kept = this.flows.findIndex((flow) => flow.source === this.flow?.source && flow.target === this.flow?.target);
    const remark = (flow) => FATES[flow.fate] ?? (flow.outage_ms === null ? "" : `outage ${flow.outage_ms} ms`);
    const names = this.flows.map((flow) => `${flow.source} → ${flow.target}${remark(flow) && ` (${remark(flow)})`}`);
    setOptions(byId("pair"), names, failure?.name === this.shownFailure ? Math.max(kept, 0) : 0);
    this.shownFailure = failure?.name;
    byId("pair-field").hidden = byId("flow").hidden = !this.flows.length;
    byId("root-field").hidden = this.flows.length > 0 || this.run.trees[0].root === null;
    byId("hint").textContent = [
      !this.run.timeline && "Click a link or node to see its failure.",
      failure && !this.flows.length && "No pair's path crosses this one.",
      failure?.repeats > 1 && `This is repeat ${failure.repeat} of ${failure.repeats}, the worst.`,
      failure?.fault && `This trial is doubtful: ${failure.fault}.`,
    ].filter(Boolean).join(" ");
    return this.flows.length ? this.choosePair() : this.showTree();
  }

  showMap(target, view) {
    this.map.show({ tree: treeTo(this.run.trees, target), withSwaps: this.run.uses_swaps, ...view });
  }

  showTree() {
    const failed = new Map(this.failure ? [[0, this.failure.element]] : []);
    for (const { action, elements } of this.run.timeline?.events.slice(0, byId("moment").value) ?? []) {
      for (const element of elements) {
        if (action === "fail") failed.set(elementKey(element), element);
        if (action === "restore") failed.delete(elementKey(element));
      }
    }
    this.showMap(this.run.trees[byId("root").value].root, { failed: [...failed.values()] });
  }

  choosePair() {
    this.flow = this.flows[byId("pair").value];
    const events = Object.keys(this.flow.streams);
    return this.choose("repair", events[0]);
  }

  choose(phaseName, event) {
    const { source, target, phases, streams } = this.flow;
    const phase = phases[phaseName];
    const button = (text, pressed, onclick) => html("button", { "aria-pressed": pressed, onclick }, text);
    const beside = (measured, predicted, digits) =>
      [fixed(measured, digits), html("span", { class: "muted" }, ` (${fixed(predicted, digits)})`)];
    const verdict = ({ matches }) => (matches === false ? html("span", { class: "differs" }, "no") : matches ? "yes" : "–");
    byId("phases").replaceChildren(
      tableRow("th", [["Phase"], ["Delay, ms", html("br"), "(predicted)"], ["Stretch", html("br"), "(predicted)"], ["Path as", html("br"), "predicted"]]),
      ...Object.entries(phases).map(([name, entry]) => tableRow("td", [
        button(name, name === phaseName, () => this.choose(name, Object.keys(streams).find((e) => PHASE_OF_EVENT[e] === name) ?? event)),
        beside(entry.delay_ms, entry.predicted_delay_ms, 2),
        beside(entry.stretch, entry.predicted_stretch, 2),
        verdict(entry),
      ])));
    byId("route").textContent = phase.links ? describeRoute(phase.links) : `No path: ${phase.reason}.`;
    this.showMap(target, {
      failed: ["before", "restored"].includes(phaseName) ? [] : [this.failure.element],
      ends: [source, target],
      path: phase.links,
      predicted: phase.predicted_links,
    });
    byId("events").replaceChildren(...Object.keys(streams).map((name) =>
      button(name, name === event, () => this.choose(PHASE_OF_EVENT[name] in phases ? PHASE_OF_EVENT[name] : phaseName, name))));
    byId("probes").hidden = !event;
    byId("probes-caption").textContent = streams[event]?.caption ?? "This pair had no fast stream. Those that had one come first in the list.";
    return event && plot(byId("probes"), streams[event]);
  }
}

async function showCharts({ charts, runs }) {
  const add = (section, chart, prefix = "") => {
    const area = html("div", { class: "plot" });
    byId(section).append(html("figure", { class: "card", id: `chart-${chart.name}` },
      html("h3", {}, prefix + chart.title), area, html("figcaption", { class: "caption" }, chart.caption)));
    return [area, chart];
  };
  const areas = [
    ...runs.flatMap((run) => (run.timeline?.charts ?? []).map((chart) => add("timelines", chart, runs.length > 1 ? `${run.name}: ` : ""))),
    ...charts.map((chart) => add("charts", chart)),
  ];
  byId("plots-title").hidden = !areas.length;
  for (const [area, chart] of areas) {
    await new Promise((resume) => setTimeout(resume)); // the page answers clicks between two plots
    await plot(area, chart);
  }
}

function showMethod({ runs }) {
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
  await showCharts(data);
  document.body.dataset.ready = "true";
});
