// The report's map, and the choice of what it shows.

const FATES = { lost: "not repaired", cut_off: "cut off", unmeasured: "not measured", unused: "touched no path" };
const PHASE_OF_EVENT = { failure: "repair", activation: "swapped", restoration: "restored", reversion: "restored" };
const EVENT_OF_PHASE = { repair: "failure", swapped: "activation", restored: "reversion" };

const tableRow = (tag, cells) => html("tr", {}, ...cells.map((cell) => html(tag, {}, ...[cell].flat())));
const button = (text, pressed, onclick) => html("button", { "aria-pressed": pressed, onclick }, text);

/** The way that lost probes were seen to go. Only some schemes have one in their result. */
function describeLoss({ way, looped, ends_at: end }, source) {
  if (!way) return "";
  if (end === null) return " They never left their host.";
  return ` They ${looped ? "went round a loop" : "were dropped"}: ${way.length ? describeRoute(way) : source}.`;
}

function describeControl({ port_status_ms: heard, first_rule_ms: first, last_rule_ms: last, messages }) {
  const counts = Object.entries(messages).map(([type, count]) => `${count} ${type.replace("_", "-")}`).join(", ");
  return (heard === null ? "No port was reported" : `The controller heard after ${fixed(heard, 1)} ms`)
    + (first === null ? "" : `, and rules followed from ${fixed(first, 1)} to ${fixed(last, 1)} ms`) + `. Messages: ${counts}.`;
}

class Explorer {
  constructor({ runs, drawings }) {
    Object.assign(this, { runs, drawings });
    setOptions(byId("run"), runs.map((run) => run.name));
    byId("run-field").hidden = runs.length === 1;
    byId("run").onchange = () => this.chooseRun();
    byId("failure").onchange = () => this.chooseFailure();
    byId("pair").onchange = () => (this.run.timeline ? this.chooseMoment(this.moment) : this.choosePair());
    byId("root").onchange = () => this.showTree();
  }

  /** The failure and the pair stay chosen if the other run has them too. */
  chooseRun() {
    const first = !this.run;
    this.run = this.runs[byId("run").value];
    const { failures, trees, timeline } = this.run;
    this.map = new NetworkMap(byId("map"), this.drawings[this.run.drawing], (kind, _, name) => this.pick(kind, name));
    const kept = failures.findIndex(({ name }) => name === (first ? this.run.worst : this.failure?.name));
    const names = failures.map(({ name, verdict }) => (verdict in FATES ? `${name} (${FATES[verdict]})` : name));
    setOptions(byId("failure"), [this.run.settings.controller ? "none" : "none: show the tree and its swaps", ...names], kept + 1);
    setOptions(byId("root"), trees.map((tree) => tree.root ?? ""));
    byId("failure-field").hidden = !failures.length;
    byId("course").hidden = !timeline?.flows.length;
    if (byId("course").hidden) return this.chooseFailure();
    this.failure = undefined;
    byId("root-field").hidden = byId("flow").hidden = true;
    byId("pair-field").hidden = false;
    byId("hint").textContent = "";
    setOptions(byId("pair"), timeline.flows.map((flow) => describePath([flow.source, flow.target])));
    return this.chooseMoment(Math.min(1, timeline.moments.length - 1));
  }

  /** By default the path that lasted until the next event. */
  chooseMoment(chosen, position = -1) {
    this.moment = chosen;
    const { moments, flows } = this.run.timeline;
    const { source, target, effects, paths } = flows[byId("pair").value];
    const outage = (effect) => html("span", { title: effect?.outage_reason ?? "" }, effect?.outage ?? "–");
    const heal = (effect) => html("span", { title: effect?.heal_reason ?? "" }, effect?.heal ?? "–");
    const healing = effects.some((effect) => (effect?.heal_ms ?? effect?.heal_reason ?? null) !== null);
    byId("moments").replaceChildren(
      tableRow("th", ["Event", "At, ms", "Lost", "Outage, ms", ...(healing ? ["To heal, ms"] : [])]),
      ...moments.map(({ at_ms, text }, moment) => tableRow("td", [
        button(text, moment === chosen, () => this.chooseMoment(moment)),
        fixed(at_ms, 0), fixed(effects[moment]?.lost, 0), outage(effects[moment]),
        ...(healing ? [heal(effects[moment])] : []),
      ])));
    const way = paths[chosen].at(position);
    byId("ways").replaceChildren(...paths[chosen].map((entry, at) =>
      button(`${fixed(entry.from_ms, 0)} ms${entry.path ? "" : ": lost"}`, entry === way, () => this.chooseMoment(chosen, at))));
    byId("way").textContent = way ? (way.path ? describePath(way.path) : "No probe arrived.") : "No path was measured.";
    const { failed } = moments[chosen];
    this.showMap(target, { failed, ends: [source, target], path: way?.links });
  }

  pick(kind, name) {
    if (this.run.timeline) return;
    const own = this.run.failures.filter(({ elements }) => elements.map(elementKey).includes(elementKey(name)));
    if (!own.length) {
      byId("hint").textContent = `This run did not fail ${kind} ${describeElement(name)}.`;
      return;
    }
    // Each click goes on to the next set that has this element, and after the last to no failure.
    byId("failure").selectedIndex = this.run.failures.indexOf(own[own.indexOf(this.failure) + 1]) + 1;
    this.chooseFailure();
  }

  async chooseFailure() {
    const failure = (this.failure = this.run.failures[byId("failure").value - 1]);
    const flows = failure ? await unpack(failure.flows) : [];
    if (failure !== this.failure) return null; // another was chosen meanwhile
    const rank = (flow) => flow.outage_ms ?? (flow.fate === "lost" || flow.streams.failure ? Number.MAX_VALUE : -1);
    this.flows = flows.sort((a, b) => rank(b) - rank(a));
    const kept = this.flows.findIndex((flow) => flow.source === this.flow?.source && flow.target === this.flow?.target);
    const remark = (flow) => FATES[flow.fate] ?? (flow.outage_ms === null ? "" : `outage ${flow.outage_ms} ms`);
    const names = this.flows.map((flow) => `${describePath([flow.source, flow.target])}${remark(flow) && ` (${remark(flow)})`}`);
    setOptions(byId("pair"), names, failure?.name === this.shownFailure ? Math.max(kept, 0) : 0);
    this.shownFailure = failure?.name;
    byId("pair-field").hidden = byId("flow").hidden = !this.flows.length;
    byId("root-field").hidden = this.flows.length > 0 || this.run.trees[0].root === null;
    byId("hint").textContent = [
      !this.run.timeline && "Click a link or node to see its failure.",
      failure && !this.flows.length && "No pair's path crosses this one.",
      failure?.repeats > 1 && `This is repeat ${failure.repeat} of ${failure.repeats}, the worst.`,
      failure?.finding && `Verdict: ${failure.finding}.`,
      ...(failure?.exceptions ?? []).map((text) => `The controller logged ${text}.`),
      failure?.fault && `This trial is doubtful: ${failure.fault}.`,
    ].filter(Boolean).join(" ");
    return this.flows.length ? this.choosePair() : this.showTree();
  }

  /** A script's own hosts are not on the map, so their switches stand for them. */
  nodeOf(name) {
    return new Map(this.run.switch_of).get(name) ?? name;
  }

  showMap(target, view) {
    const ends = view.ends && { ends: view.ends.map((name) => this.nodeOf(name)) };
    this.map.show({ tree: treeTo(this.run.trees, this.nodeOf(target)), withSwaps: this.run.uses_swaps, ...view, ...ends });
  }

  showTree() {
    this.showMap(this.run.trees[byId("root").value].root, { failed: this.failure?.elements ?? [] });
  }

  choosePair() {
    this.flow = this.flows[byId("pair").value];
    const events = Object.keys(this.flow.streams);
    return this.choose("repair", events[0]);
  }

  choose(phaseName, event) {
    const { source, target, phases, streams } = this.flow;
    const phase = phases[phaseName];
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
    byId("route").textContent = phase.links ? describeRoute(phase.links) : `No path: ${phase.reason}.${describeLoss(phase, this.nodeOf(source))}`;
    const value = phaseName === "swapped" && this.failure.values.find(({ root }) => root === null || root === target);
    byId("value").hidden = !value;
    byId("value").classList.toggle("differs", value?.matches === false);
    if (value) {
      byId("value").textContent = `Objective ${this.run.settings.objective} of this swap: `
        + `${fixed(value.value, 3)} on the measured paths, ${fixed(value.planned_value, 3)} planned.`;
    }
    this.showMap(target, {
      failed: ["before", "restored"].includes(phaseName) ? [] : this.failure.elements,
      ends: [source, target],
      path: phase.links ?? phase.way,
      predicted: phase.predicted_links ?? phase.predicted_way,
    });
    byId("events").replaceChildren(...Object.keys(streams).map((name) =>
      button(name, name === event, () => this.choose(PHASE_OF_EVENT[name] in phases ? PHASE_OF_EVENT[name] : phaseName, name))));
    const update = this.failure.updates[event ?? EVENT_OF_PHASE[phaseName]];
    byId("probes").hidden = !event;
    byId("probes-caption").textContent = [
      streams[event]?.caption ?? "This pair had no fast stream.",
      event === "failure" && this.failure.control && describeControl(this.failure.control),
      update && `The controller changed ${update.rules_changed} rules; the new routes stood after ${fixed(update.rerouted_ms, 1)} ms.`,
    ].filter(Boolean).join(" ");
    return event && plot(byId("probes"), streams[event]);
  }
}
