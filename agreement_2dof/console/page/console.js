// Puts the page together: the status, the alarms, the agents and the events.

// Time between checks of the last frame's age, in milliseconds.
const STATUS_PERIOD = 250;
// Maximum number of names in an alarm, and of agents that the list shows without scrolling.
const MAX_LISTED = 8;
const PAGE_TITLE = document.title;

// Sets text only if it changed, so that it stays selectable and screen readers do not repeat it.
function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

function listed(names) {
  return names.slice(0, MAX_LISTED).join(", ") + (names.length > MAX_LISTED ? ` and ${names.length - MAX_LISTED} more` : "");
}

const namesInMood = (wanted) => fleet.scene.names.filter((_, agent) => fleet.agents[agent].mood === wanted);

// Returns [severity, text] for each alarm that the user must not miss.
function alarms() {
  const found = commands.stopFailure ? [["grave", `STOP NOT CONFIRMED: ${commands.stopFailure}`]] : [];
  const { scene, state } = fleet, age = Math.round(frameAge() / 1000);
  if (state && state.phase === "done") {
    return [...found, ["calm", `The run has ended.${isStale() ? " This page is no longer live." : ""}`]];
  }
  if (isStale()) {
    const why = link.lost ? "The console's server is gone, so Stop may not work. A new server has a new address."
                          : "The connection has stalled.";
    const last = state && state.phase === "stopped" ? "The fleet was stopped when last seen." : "The fleet may be moving.";
    return [...found, ["grave", `STALE for ${age} s. ${why} ${last}`]];
  }
  if (!scene) return found;
  if (!state.coordinated) found.push(["", "NO COORDINATOR: it is silent. Stop still works, and nothing else does."]);
  const [silent, unseen, faulted] = ["stale", "unseen", "bad"].map(namesInMood);
  if (silent.length) {
    const comingUp = state.phase === "waiting" && state.coordinated;
    found.push(comingUp ? ["", `Waiting to hear from ${listed(silent)}.`]
                        : ["grave", `STALE: no word from ${listed(silent)}, drawn hollow where last heard.`]);
  }
  if (unseen.length && state.phase !== "waiting") found.push(["grave", `STALE: no measurement of ${listed(unseen)}.`]);
  if (faulted.length) found.push(["grave", `FAULT in ${listed(faulted)}. The list of agents says why.`]);
  return found;
}

function facts() {
  const { scene, moment } = fleet;
  const time = `${moment.t.toFixed(1)}${scene.duration ? ` of ${scene.duration}` : ""} s`;
  const spread = moment.disagreement === null ? "unknown" : moment.disagreement.toFixed(3) + (scene.radii.length ? " m" : "");
  return `${time} · disagreement ${spread}`;
}

function showStatus() {
  const { scene, state } = fleet, stale = isStale(), found = alarms();
  const phase = state && state.phase === "done" ? "done" : stale ? "stale" : scene ? state.phase : "not found";
  setText(Object.assign(byId("phase"), { className: phase }), phase);
  setText(byId("kind"), scene ? `${scene.simulated ? "simulated" : "REAL"} · ${scene.protocol}` : "");
  setText(byId("facts"), scene ? facts() : "");
  if (byId("alarms").textContent !== found.map(([, text]) => text).join("")) {
    byId("alarms").replaceChildren(...found.map(([kind, text]) => element("p", text, kind)));
  }
  document.title = (found.some(([kind]) => kind === "grave") ? "⚠ " : "") + PAGE_TITLE;
  document.body.classList.toggle("is-stale", stale && phase !== "done");
  setText(byId("stop-key"), document.hasFocus() ? "space bar" : "no space bar: window not in focus");
  const usable = scene && state.coordinated && !stale && phase !== "done" && !commands.busy;
  document.querySelectorAll(".command").forEach((button) => { button.disabled = !usable; });
  byId("reanchor").disabled ||= phase === "running";
}

function makeAgents() {
  const { names, labels } = fleet.scene;
  byId("agents").classList.toggle("many", names.length > MAX_LISTED);
  byId("agents").replaceChildren(...names.map((name, agent) => {
    const row = element("tr"), last = element("td"), button = element("button", "", "command");
    const title = element("td", labels[agent] === name ? name : `${labels[agent]} (${name})`, "name");
    title.style.setProperty("--colour", colourOf(agent));
    button.addEventListener("click", () => toggleAbsence(name));
    last.append(button);
    row.append(title, element("td", "", "state"), element("td", "", "why"), last);
    return row;
  }));
}

function showAgents() {
  const counts = new Map(), absent = listParameter("absent");
  fleet.agents.forEach(({ state, why, mood }, agent) => {
    const row = byId("agents").rows[agent], name = fleet.scene.names[agent];
    const unconfirmed = commands.unconfirmed.includes(name);
    row.className = unconfirmed ? "bad" : mood;
    setText(row.cells[1], state);
    setText(row.cells[2], [unconfirmed && "did not confirm the stop", why].filter(Boolean).join("; "));
    row.cells[3].firstChild.title = absent.includes(name) ? "Take it back into the fleet" : "Mark it absent";
    setText(row.cells[3].firstChild, absent.includes(name) ? "Join" : "Leave");
    counts.set(state, (counts.get(state) || 0) + 1);
  });
  setText(byId("tally"), [...counts].map(([state, count]) => `${count} ${state}`).join(" · "));
}

function showEvents() {
  byId("events").replaceChildren(...fleet.events.map(([, t, text]) => {
    const row = element("tr");
    row.append(element("td", `${t.toFixed(1)} s`), element("td", text));
    return row;
  }).reverse());
}

function makePage() {
  const { scene } = fleet;
  const kinds = { "is-planar": scene.axes === 2, "is-robots": scene.radii.length > 0, "is-simulated": scene.simulated };
  Object.entries(kinds).forEach(([name, applies]) => document.body.classList.toggle(name, applies));
  Object.assign(floor, { view: null, bounds: null, chosen: null });
  // Without a top-down view, there is room for the events under the charts.
  byId(scene.axes === 2 ? "agents-card" : "charts-card").after(byId("events-card"));
  cancelGoal();
  loadMap(scene, showFloor);
  makeAgents();
  makeCharts();
  makeForms();
}

function show(changed) {
  const any = (...names) => ["scene", ...names].some((name) => changed.has(name));
  byId("empty").hidden = Boolean(fleet.scene);
  document.querySelector("main").hidden = !fleet.scene;
  setText(byId("trouble"), fleet.trouble || "");
  if (changed.has("scene")) makePage();
  showStatus();
  if (!fleet.scene) return;
  if (any("agents", "parameters")) showAgents();
  if (any("parameters")) showParameters();
  if (any("orders")) showOrders();
  if (any("events")) showEvents();
  if (any("graph", "agents")) showGraph();
  if (any("rows", "events")) showChartsSoon();
  showFloor();
}

for (const [id, redraw] of [["floor", showFloor], ["charts", showCharts], ["graph", showGraph]]) {
  new ResizeObserver(redraw).observe(byId(id));
}
setInterval(() => { reconnectIfStalled(show); showStatus(); }, STATUS_PERIOD);
showStatus();
connect(show);
