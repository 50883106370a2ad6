// The top-down view of the floor: panning, zooming, and setting a goal by a click or a drag.

// Minimum drag distance that gives a goal a heading, in pixels.
const MIN_DRAG = 12;
const ZOOM_STEP = 1.4;
// Mouse wheel travel for one zoom step, in pixels.
const WHEEL_STEP = 150;
// Without a map or arena: the view's minimum side, and the margin around the fleet for goals, m.
const MIN_SIDE = 4, OPEN_MARGIN = 0.5;
// Length of each agent's trail in seconds, and the maximum number of points in all trails.
const TRAIL_TIME = 20, MAX_TRAIL_POINTS = 4000;

// `bounds` only grow, so that the view stays still. `chosen` is a view that the user has set.
const floor = { canvas: byId("floor"), view: null, bounds: null, chosen: null, press: null, pointer: null };

function fitFloor() {
  Object.assign(floor, { bounds: null, chosen: null });
  showFloor();
}

function growBounds() {
  const { scene, moment, orders } = fleet;
  const points = [...moment.places, orders.goal, ...orders.slots, ...orders.route].filter((point) => point && point.length);
  const needed = boundsOf(scene, points), walled = scene.map || scene.arena;
  if (!Number.isFinite(needed[0][0])) return;
  floor.bounds = needed.map(([low, high], axis) => {
    const margin = walled ? 0 : Math.max(OPEN_MARGIN, (MIN_SIDE - (high - low)) / 2);
    const [before, after] = floor.bounds ? floor.bounds[axis] : [Infinity, -Infinity];
    return [low < before ? low - margin : before, high > after ? high + margin : after];
  });
}

function trails() {
  const rows = fleet.rows.filter(([t]) => t > fleet.moment.t - TRAIL_TIME);
  const kept = thinned(rows, MAX_TRAIL_POINTS / fleet.scene.names.length);
  return fleet.scene.names.map((_, agent) => kept.map((row) => row[2][agent]).filter(Boolean));
}

function showFloor() {
  if (!fleet.scene || fleet.scene.axes !== 2) return;
  const { canvas, chosen, press } = floor, { scene, moment } = fleet;
  const ctx = clearedContext(canvas), size = [canvas.clientWidth, canvas.clientHeight];
  canvas.classList.toggle("zoomed", Boolean(chosen));
  if (!press) growBounds();
  if (!floor.bounds || !size[1]) return;
  floor.view = chosen ? viewAt(chosen.middle, chosen.scale, ...size) : fitView(scene, floor.bounds, ...size);
  const moods = fleet.agents.map(({ mood }) => mood);
  drawFleet(ctx, floor.view, scene, { ...moment, ...fleet.graph, ...fleet.orders, moods, trails: trails() });
  if (press && press.goal) drawGoal(ctx, floor.view, press.goal, INK);
  const pointed = (press && press.goal) || (floor.pointer && floor.view.toPosition(floor.pointer));
  ctx.textAlign = "right";
  if (pointed) label(ctx, formatGoal(pointed), size[0] - 8, size[1] - 10);
}

function formatGoal([x, y, yaw]) {
  return `${x.toFixed(2)}, ${y.toFixed(2)}` + (yaw === undefined ? "" : `, ${Math.round(yaw * 180 / Math.PI)}°`);
}

// Zooms about a pixel, which stays fixed on the screen.
function zoom(factor, pixel) {
  const { view } = floor;
  if (!view) return;
  const fixed = pixel ? view.toPosition(pixel) : view.middle;
  floor.chosen = { scale: view.scale * factor, middle: fixed.map((value, axis) => value + (view.middle[axis] - value) / factor) };
  showFloor();
}

// Arms touch input to set one goal. Otherwise a finger scrolls the page, or pans a zoomed view.
function arm(armed) {
  floor.canvas.classList.toggle("armed", armed);
  byId("arm").setAttribute("aria-pressed", armed);
  byId("arm").textContent = armed ? "Tap or drag" : "Set goal";
}

function cancelGoal() {
  floor.press = null;
  arm(false);
}

function pixelOf(event) {
  const box = event.currentTarget.getBoundingClientRect();
  return [event.clientX - box.x, event.clientY - box.y];
}

floor.canvas.addEventListener("pointerdown", (event) => {
  if (floor.press || !floor.view) return cancelGoal();  // a second finger is a pinch
  const mouse = event.pointerType === "mouse", pixel = pixelOf(event);
  const unarmed = !mouse && !floor.canvas.classList.contains("armed");
  if (unarmed && !floor.chosen) return;
  const pans = unarmed || event.button !== 0 || event.shiftKey || event.ctrlKey || !fleet.scene.radii.length;
  const place = floor.view.toPosition(pixel).map((each) => Number(each.toFixed(3)));
  floor.press = { pixel, view: floor.view, goal: pans ? null : place };
  floor.canvas.setPointerCapture(event.pointerId);
  showFloor();
});
floor.canvas.addEventListener("pointermove", (event) => {
  const { press } = floor, pixel = pixelOf(event);
  floor.pointer = event.pointerType === "mouse" ? pixel : null;
  if (!press) return;
  const [right, up] = [pixel[0] - press.pixel[0], press.pixel[1] - pixel[1]];
  if (press.goal) {
    const heading = Math.hypot(right, up) < MIN_DRAG ? [] : [Number(Math.atan2(up, right).toFixed(3))];
    press.goal = [...press.goal.slice(0, 2), ...heading];
  } else {
    const { middle, scale } = press.view;
    floor.chosen = { scale, middle: [middle[0] - right / scale, middle[1] - up / scale] };
  }
  showFloor();
});
floor.canvas.addEventListener("pointerup", () => {
  if (!floor.press) return;
  const { goal } = floor.press;
  cancelGoal();
  if (goal) command("goal", goal);
});
floor.canvas.addEventListener("pointercancel", cancelGoal);
floor.canvas.addEventListener("pointerleave", () => { floor.pointer = null; });
floor.canvas.addEventListener("contextmenu", (event) => event.preventDefault());
floor.canvas.addEventListener("wheel", (event) => {
  event.preventDefault();
  zoom(ZOOM_STEP ** (-event.deltaY / WHEEL_STEP), pixelOf(event));
}, { passive: false });
window.addEventListener("keydown", ({ key }) => key === "Escape" && cancelGoal());
byId("arm").addEventListener("click", () => arm(!floor.canvas.classList.contains("armed")));
byId("zoom-in").addEventListener("click", () => zoom(ZOOM_STEP));
byId("zoom-out").addEventListener("click", () => zoom(1 / ZOOM_STEP));
byId("fit").addEventListener("click", fitFloor);
