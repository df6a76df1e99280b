// The live page. It shows what the server reports, and keeps no state of its own.

const HEADERS = { Authorization: `Bearer ${new URLSearchParams(location.search).get("token")}` };
const RETRY_MS = 2000;
const COMPLAINT_MS = 4000;
const PATIENCE_MS = 5000; // the server answers within a second, even if nothing is new
const OLD_S = 2;
const GONE = "The demo has ended, or cannot be reached. If it was started again, open its new address.";

/** The spans from the first of a run of lost probes to the next that arrived. */
function gapsOf(probes, now) {
  const gaps = [];
  probes.forEach(([at, delay], position) => {
    if (delay !== null) return;
    if (!position || probes[position - 1][1] !== null) gaps.push([at, now]);
    gaps.at(-1)[1] = probes[position + 1]?.[0] ?? now;
  });
  return gaps;
}

class Demo {
  constructor(scene) {
    this.scene = scene;
    this.names = scene.drawing.nodes.map((node) => node.name);
    this.short = new Map(scene.drawing.nodes.map((node) => [node.name, node.short]));
    this.shown = new Map();
    this.unanswered = 0;
    document.title = `${scene.title} - swaplab demo`;
    byId("title").textContent = scene.title;
    this.map = new NetworkMap(byId("map"), scene.drawing, (kind, index, name) => {
      const down = this.state.failed.some((element) => elementKey(element) === elementKey(name));
      this.act({ action: down ? "restore" : "fail", kind, index });
    });
    for (const id of ["tree", "objective", "scheme"]) byId(id).onchange = () => this.configure();
    byId("restart").onclick = () => this.configure();
    byId("source").onchange = byId("target").onchange = () => this.watch();
    byId("hold").onclick = () => this.act({ action: "hold", held: !this.state.held });
    byId("traffic").onclick = () => this.act({ action: "traffic", on: !this.state.traffic });
    byId("restore").onclick = () => this.act({ action: "restore_all" });
    // Plotly follows only the window, but long names make the tiles above the chart grow.
    new ResizeObserver(() => byId("chart").data && Plotly.Plots.resize(byId("chart"))).observe(byId("chart"));
  }

  configure() {
    const [tree, wanted, scheme] = ["tree", "objective", "scheme"].map((id) => byId(id).selectedOptions[0].text);
    const objectives = this.scene.objectives[tree];
    this.act({ action: "configure", tree, objective: objectives.includes(wanted) ? wanted : objectives[0], scheme });
  }

  watch() {
    const chosen = ["source", "target"].map((id) => byId(id).selectedIndex);
    // Choosing the other end turns the pair round.
    const [source, target] = chosen[0] === chosen[1] ? [...this.state.pair].reverse() : chosen;
    this.act({ action: "watch", source, target });
  }

  async act(action) {
    this.unanswered++;
    this.paint();
    try {
      const response = await fetch("action", { method: "POST", headers: HEADERS, body: JSON.stringify(action) });
      if (!response.ok) throw new Error((await response.json()).error);
      this.unanswered--;
    } catch (error) {
      this.unanswered--;
      this.complaint = { text: `Not done: ${error.message}.`, until: Date.now() + COMPLAINT_MS };
      this.shown.clear();
      this.paint();
    }
  }

  async follow() {
    while (this.state?.status !== "ended") {
      const state = await fetch(`state?after=${this.state?.version ?? -1}`, { headers: HEADERS, signal: AbortSignal.timeout(PATIENCE_MS) })
        .then((response) => (response.ok ? response.json() : null))
        .catch(() => null);
      this.gone = !state;
      this.state = state ?? this.state;
      this.paint();
      if (this.gone) await new Promise((resume) => setTimeout(resume, RETRY_MS));
    }
  }

  /** A part that cannot be painted is named, stops no other, and is tried again with the next state. */
  paint() {
    const { state } = this;
    const status = this.gone ? "gone" : state?.status;
    const busy = this.unanswered > 0 || state?.busy;
    const old = status === "running" ? busy || state.age > OLD_S : status === "gone" || status === "ended";
    // A verdict is on the clicks so far, and an old probe has not seen them all.
    const shown = old ? { ...state, prediction: null } : state;
    const parts = { controls: this.showControls, map: this.showMap, tiles: this.showTiles, load: this.showLoad, events: this.showLog, chart: this.showChart };
    let fault = null;
    for (const [name, show] of state ? Object.entries(parts) : []) {
      try {
        show.call(this, shown);
      } catch (error) {
        console.error(error);
        fault = `The page could not draw its ${name}: ${error.message}`;
      }
    }
    this.showStatus(status, busy, old, fault);
  }

  /** Repainting would close an open menu and lose the place in the log. */
  ifChanged(part, value, paint) {
    const text = JSON.stringify(value);
    if (this.shown.get(part) !== text) paint(value);
    this.shown.set(part, text);
  }

  showStatus(status, busy, old, fault) {
    const { detail, age } = this.state ?? {};
    const over = status === "gone" || status === "ended";
    const reading = age > OLD_S ? `The readings are ${fixed(age, 0)} s old.` : "The readings are from before it.";
    const complaint = !over && (fault || (this.complaint?.until > Date.now() && this.complaint.text));
    const text = complaint || {
      running: busy ? `A click is pending. ${reading}` : old ? `The testbed is busy. ${reading}`
        : "Live. Click a link or node to fail it, and again to restore it.",
      starting: `Starting the network… ${detail}`,
      stopped: `The network stopped: ${detail}.`,
      ended: "The demo has ended.",
      gone: GONE,
    }[status];
    document.body.dataset.status = status;
    document.body.toggleAttribute("data-old", old);
    byId("controls").disabled = status !== "running";
    byId("tree").disabled = byId("scheme").disabled = over;
    byId("objective").disabled ||= over;
    byId("restart").hidden = status !== "stopped";
    byId("status").classList.toggle("alert", Boolean(complaint) || over || status === "stopped");
    this.ifChanged("status", text, () => (byId("status").textContent = text));
  }

  showControls(state) {
    const { setup, pair } = state;
    this.ifChanged("setup", setup, () => {
      const { objectives, schemes } = this.scene;
      const choices = { tree: Object.keys(objectives), objective: objectives[setup.tree], scheme: schemes };
      for (const [id, names] of Object.entries(choices)) setOptions(byId(id), names, names.indexOf(setup[id]));
    });
    this.ifChanged("pair", pair, () => ["source", "target"].forEach((id, end) => {
      setOptions(byId(id), this.names, pair[end]);
      for (const option of byId(id).options) option.disabled = !this.scene.ends.includes(option.index);
    }));
    byId("hold").setAttribute("aria-pressed", state.held);
    byId("traffic").setAttribute("aria-pressed", state.traffic);
    byId("hold").disabled = !state.can_hold;
    byId("objective").disabled = !this.scene.schemes_with_swaps.includes(setup.scheme);
    byId("restore").disabled = !state.failed.length;
  }

  showMap({ setup, pair, trees, failed, pending, latest, prediction, traffic, load }) {
    const ends = pair.map((node) => this.names[node]);
    const view = {
      tree: treeTo(trees, ends[1]),
      withSwaps: this.scene.schemes_with_swaps.includes(setup.scheme),
      failed,
      pending,
      ends,
      path: latest?.links,
      lost: latest?.way,
      loop: latest?.loop,
      predicted: prediction?.matches === false ? prediction.links : null,
      loads: traffic ? { lanes: load?.lanes ?? [], whole: "capacity" } : null,
    };
    this.ifChanged("map", view, () => this.map.show(view));
  }

  showLog({ log }) {
    this.ifChanged("log", log, () => byId("log").replaceChildren(...log.map(([at, kind, text]) =>
      html("li", { class: kind }, html("time", {}, `${at.toFixed(1)} s`), html("span", {}, text))).reverse()));
  }

  showTiles({ outage, latest, connected, prediction }) {
    const tile = (id, value, caption, alert = false) => {
      byId(id).querySelector(".value").textContent = value;
      byId(id).querySelector(".caption").textContent = caption;
      byId(id).classList.toggle("alert", alert);
    };
    if (!outage) tile("outage", "–", "Probes lost, times their interval");
    else if (outage.ms === null) tile("outage", "–", `Not timed: ${outage.reason}`, true);
    else if (outage.within_ms) tile("outage", outage.ms, `${outage.element}, to within ${outage.within_ms}\u00a0ms`);
    else tile("outage", outage.ms, outage.element + (outage.ms ? "" : ": this pair lost no probe"));
    const lost = latest?.links === null;
    const hops = latest?.links ? `over ${latest.links.length} link${latest.links.length > 1 ? "s" : ""}` : "";
    const way = lost ? `Lost: ${latest.looped ? "in a loop" : connected ? "not repaired" : "cut off"}` : hops;
    const verdict = !prediction ? "" : prediction.matches ? ", as predicted" : ", not as predicted";
    tile("delay", fixed(latest?.delay_ms, 1), way + verdict, lost || prediction?.matches === false);
    tile("stretch", fixed(latest?.stretch, 2), "of the best path left");
  }

  showLoad({ traffic, load }) {
    const { lane, loss, queueing_ms: queueing } = load?.fullest ?? {};
    const percent = (part, whole = 1) => fixed(part === null ? null : (100 * part) / whole, 0);
    byId("load").hidden = !traffic;
    byId("load").classList.toggle("alert", Boolean(lane?.overloaded));
    if (!lane) {
      byId("load").textContent = `Measuring the traffic… ${load ? `The packets of ${fixed(load.seconds, 0)} s are too few to name the fullest link.` : ""}`;
      return;
    }
    const offered = lane.load > lane.full && !lane.overloaded ? "about" : `${percent(lane.load, lane.full)}% of`;
    byId("load").textContent = `Fullest link: ${describePath(lane.link.slice(0, 2).map((end) => this.short.get(end)))} `
      + `is offered ${offered} its capacity, loses ${percent(loss)}% and queues for ${fixed(queueing, 0)}\u00a0ms `
      + `(load ±\u00a0${Math.ceil((100 * lane.margin) / lane.full)}%, over ${fixed(load.seconds, 0)}\u00a0s). `
      + `Rates are divided, and queueing is multiplied, by ${load.scale}.`;
  }

  showChart({ probes, traffic, loaded_delays: loaded, marks, now, window }) {
    const points = (name, style, delays) => ({ name, kind: "points", style, x: delays.map(([at]) => at), y: delays.map(([, delay]) => delay) });
    const arrived = probes.filter(([, delay]) => delay !== null);
    const start = Math.max(0, now - window);
    this.ifChanged("chart", probes.length && now, () => plot(byId("chart"), {
      x_label: traffic ? "Time sent (s); orange: in traffic" : "Time sent (s)",
      y_label: "Delay (ms)",
      series: [points("probe", 0, arrived), points("traffic", 4, loaded)],
      gaps: gapsOf(probes, now),
      marks: marks.filter(([at]) => at > start),
      x_range: [start, start + window * 1.03],
    }, true));
  }
}

unpack(byId("data").textContent).then((scene) => new Demo(scene).follow());
