// The forms that change a live fleet. The coordinator checks each value, and says what is wrong.

const FAULTS = ["delay", "jitter", "loss"];
const ALL_LINKS = "all links";
// In the graph editor, in pixels: the click radius of an agent, and the margins around the ring.
const CLICK_RADIUS = 22, GRAPH_MARGIN = [70, 22];
// Maximum number of edges in the link fault form's list. A longer list would stall the page.
const MAX_LISTED_EDGES = 500;

const graphEditor = { canvas: byId("graph"), pixels: [], chosen: null };

// Creates an element. Data from the fleet always enters the page as text, and never as markup.
function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

const fieldsOf = (id) => byId(id).elements;
// ROS cannot infer the type of an empty list, so the parameters use [""] instead.
const listParameter = (name) => fleet.parameters[name].filter(Boolean);
const setParameters = (values) => command("set", values);

function onSubmit(id, act) {
  byId(id).addEventListener("submit", (event) => {
    event.preventDefault();
    byId(id).querySelectorAll(".edited").forEach((field) => field.classList.remove("edited"));
    act(fieldsOf(id));
  });
  byId(id).addEventListener("input", ({ target }) => target.classList.add("edited"));
}

// Shows the fleet's value, unless the user has typed another and not yet sent it.
function fill(field, value) {
  if (!field.classList.contains("edited")) field.value = value;
}

function setOptions(list, texts) {
  const before = list.value;
  if ([...list.options].map(({ text }) => text).join() === texts.join()) return;
  list.replaceChildren(...texts.map((text) => element("option", text)));
  if (texts.includes(before)) list.value = before;
}

// Returns the `count` numbers in a line. If it has anything else, shows an error and returns null.
function numbersIn(line, count, where) {
  const numbers = line.trim().split(/\s*[,;]\s*|\s+/).map((word) => word ? Number(word) : NaN);
  if (numbers.length === count && numbers.every(Number.isFinite)) return numbers;
  showAnswer(`${where}: give ${count} number${count > 1 ? "s with a comma between" : ""}, not "${line}"`, "refused");
  return null;
}

function sendShape({ shape, spacing, scale, points }) {
  const scaled = scale.value ? { scale: scale.valueAsNumber } : {};
  if (shape.value !== "points") {
    return command("formation", { shape: shape.value, ...(spacing.value && { spacing: spacing.valueAsNumber }), ...scaled });
  }
  const given = [];
  for (const [index, line] of points.value.split("\n").entries()) {
    if (line.trim()) given.push(numbersIn(line, 2, `points, line ${index + 1}`));
    if (given.includes(null)) return;
  }
  command("formation", { points: given, ...scaled });
}

function showShapeFields() {
  const byPoints = fieldsOf("shape-form").shape.value === "points";
  byId("points").hidden = !byPoints;
  byId("spacing").hidden = byPoints;
}

// Returns whether an entry of `edges` or `links.each`, which begins with "a-b", joins these agents.
function joins(entry, from, to) {
  const ends = entry.split(" ")[0];
  return ends === `${from}-${to}` || (!fleet.graph.directed && ends === `${to}-${from}`);
}

// Sets the weight of an edge, or removes the edge if the weight is undefined.
function setEdge(from, to, weight) {
  const others = listParameter("edges").filter((edge) => !joins(edge, from, to));
  setParameters({ edges: weight === undefined ? others : [...others, `${from}-${to} ${weight}`] });
}

function sendLinkFaults({ edge, delay, jitter, loss }) {
  const values = [delay.valueAsNumber, jitter.valueAsNumber, loss.valueAsNumber / 100];
  if (edge.value === ALL_LINKS) {
    return setParameters({ ...Object.fromEntries(FAULTS.map((name, index) => [`links.${name}`, values[index]])), "links.each": [] });
  }
  const links = listParameter("links.each"), own = links.find((entry) => joins(entry, ...edge.value.split("-")));
  // The form has no field for a link's own noise, which is kept.
  const noise = own ? own.split(" ").slice(1 + FAULTS.length) : [];
  const others = links.filter((entry) => !joins(entry, ...edge.value.split("-")));
  setParameters({ "links.each": [...others, [edge.value, ...values, ...noise].join(" ")] });
}

function showLinkFaults() {
  const fields = fieldsOf("link-form");
  const own = listParameter("links.each").find((entry) => joins(entry, ...fields.edge.value.split("-")));
  const values = own ? own.split(" ").slice(1).map(Number) : FAULTS.map((name) => fleet.parameters[`links.${name}`]);
  FAULTS.forEach((name, index) => fill(fields[name], Number((values[index] * (name === "loss" ? 100 : 1)).toPrecision(6))));
}

const disturbed = () => fleet.scene.names.filter((name) => fleet.parameters[`disturbance.${name}`].some(Boolean));

function toggleAbsence(name) {
  const absent = listParameter("absent");
  setParameters({ absent: absent.includes(name) ? absent.filter((other) => other !== name) : [...absent, name] });
}

function makeForms() {
  const { names, axes, radii } = fleet.scene;
  document.querySelectorAll("select.agent").forEach((list) => setOptions(list, names));
  fieldsOf("edge-form").to.selectedIndex = Math.min(1, names.length - 1);
  fieldsOf("push-form").step.value = [radii.length ? 0.05 : 1, ...Array(axes - 1).fill(0)].join();
  byId("signals").open = byId("network").open = !radii.length;
  graphEditor.chosen = null;
}

function showParameters() {
  const { parameters } = fleet, edges = listParameter("edges"), noise = parameters["noise.intensity"];
  fill(fieldsOf("noise-form").intensity, noise);
  const steps = disturbed().map((name) => `step ${parameters[`disturbance.${name}`]} on ${name}`);
  byId("injected").textContent = [...(noise ? [`noise ${noise}`] : []), ...steps].join(" · ");
  const faulty = listParameter("links.each").length || FAULTS.some((name) => parameters[`links.${name}`]);
  byId("faults").textContent = (fleet.graph.range ? `within ${fleet.graph.range}` : `${edges.length} edges`) + (faulty ? " · with faults" : "");
  setOptions(fieldsOf("link-form").edge, [ALL_LINKS, ...edges.slice(0, MAX_LISTED_EDGES).map((edge) => edge.split(" ")[0])]);
  showLinkFaults();
}

function showOrders() {
  const { goal, shape } = fleet.orders, fields = fieldsOf("shape-form");
  const words = [shape && (shape.name || `${shape.points.length} points`), goal.length && `to ${formatGoal(goal)}`];
  byId("orders").textContent = words.filter(Boolean).join(" ");
  if (!shape) return;
  fill(fields.shape, shape.name || "points");
  fill(fields.spacing, shape.spacing || "");
  fill(fields.scale, shape.scale === 1 ? "" : shape.scale);
  if (!shape.name) fill(fields.points, shape.points.join("\n"));
  showShapeFields();
}

// Draws the agents on a ring, where every edge is visible and every agent can be clicked.
function showGraph() {
  if (!fleet.scene) return;
  const { canvas, chosen } = graphEditor, { names } = fleet.scene;
  byId("graph-editor").hidden = Boolean(fleet.graph.range);
  if (!canvas.offsetParent || !byId("network").open) return;
  const ctx = clearedContext(canvas), view = viewAt([0, 0], 1, canvas.clientWidth, canvas.clientHeight);
  const [across, up] = [view.width / 2 - GRAPH_MARGIN[0], view.height / 2 - GRAPH_MARGIN[1]];
  const angles = names.map((_, index) => 2 * Math.PI * index / names.length);
  const places = angles.map((angle) => [across * Math.sin(angle), up * Math.cos(angle) - 4]);
  const moods = fleet.agents.map(({ mood }, agent) => agent === chosen ? "chosen" : mood);
  drawAgents(ctx, view, { names, radii: names.map(() => names.length > MAX_NAMED ? 0 : 9) }, { places, moods, ...fleet.graph });
  graphEditor.pixels = places.map(view.toPixel);
}

graphEditor.canvas.addEventListener("click", (event) => {
  const [x, y] = pixelOf(event), { pixels, chosen } = graphEditor;
  const distances = pixels.map((pixel) => Math.hypot(pixel[0] - x, pixel[1] - y));
  const nearest = Math.min(...distances), hit = nearest < CLICK_RADIUS ? distances.indexOf(nearest) : null;
  graphEditor.chosen = chosen === null ? hit : null;
  if (chosen !== null && hit !== null && hit !== chosen) {
    const ends = [chosen, hit].map((agent) => fleet.scene.names[agent]);
    setEdge(...ends, listParameter("edges").some((edge) => joins(edge, ...ends)) ? undefined : 1);
  }
  showGraph();
});
byId("network").addEventListener("toggle", showGraph);

onSubmit("goal-form", ({ x, y, heading }) => {
  command("goal", [x.valueAsNumber, y.valueAsNumber, ...(heading.value ? [heading.valueAsNumber * Math.PI / 180] : [])]);
});
onSubmit("shape-form", sendShape);
onSubmit("noise-form", ({ intensity }) => setParameters({ "noise.intensity": intensity.valueAsNumber }));
onSubmit("push-form", ({ agent, step }) => {
  const numbers = numbersIn(step.value, fleet.scene.axes, "step");
  if (numbers) setParameters({ [`disturbance.${agent.value}`]: numbers });
});
onSubmit("edge-form", ({ from, to, weight }) => setEdge(from.value, to.value, weight.value || 1));
onSubmit("link-form", sendLinkFaults);
byId("no-goal").addEventListener("click", () => command("goal", null));
byId("no-noise").addEventListener("click", () => setParameters({ "noise.intensity": 0 }));
byId("no-push").addEventListener("click", () => {
  setParameters(Object.fromEntries(fleet.scene.names.map((name) => [`disturbance.${name}`, Array(fleet.scene.axes).fill(0)])));
});
byId("cut").addEventListener("click", () => setEdge(fieldsOf("edge-form").from.value, fieldsOf("edge-form").to.value));
fieldsOf("shape-form").shape.addEventListener("change", showShapeFields);
fieldsOf("link-form").edge.addEventListener("change", showLinkFaults);
