"use strict";
// Draws a planar fleet from above. The report's replay and the console both use it.
//
// A `scene` holds the constant parts of the picture, from `scene_data.py`. A `moment` holds
// the time `t`, the agents' positions as `places` (null if an agent never reported), and the
// `links` as pairs of indices. It may also have `yaws`, `trails`, lidar `returns`, a `goal`, the
// goal's `slots`, a `route`, and `moods`: a word for each agent that selects how it is highlighted.

const COLOURS = ["#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd",
                 "#8c564b", "#e377c2", "#7f7f7f", "#bcbd22", "#17becf"];
const INK = "#1d2430", FAINT_INK = "#586174", LINK_COLOUR = "#9aa3b5";
const OBSTACLE_COLOUR = "#a1784f", RETURN_COLOUR = "#e8590c", GOAL_COLOUR = "#087f5b";
// The colour of the ring around an agent, by mood. An agent whose position is unknown is hollow.
const RING_COLOURS = { bad: "#c62828", stale: "#c62828", unseen: "#e8a200", waits: "#e8a200", chosen: INK };
const HOLLOW_MOODS = ["stale", "unseen", "absent"];
// The fraction of the canvas that the fleet may fill, leaving room for names and the scale bar. A
// map may fill more, because it has its own margin.
const FILL = 0.88, MAP_FILL = 0.99;
// Minimum drawn radius, in pixels. A plant has no body, and a robot in a wide view would vanish.
const MIN_RADIUS = 5;
// Maximum number of agents that are labelled. More names would hide the fleet.
const MAX_NAMED = 30;
// Height of a name label, in pixels.
const NAME_HEIGHT = 12;

const colourOf = (agent) => COLOURS[agent % COLOURS.length];

// Returns [[min x, max x], [min y, max y]] over the points and the scene's map and arena.
function boundsOf(scene, points) {
  const all = [...points, ...(scene.map ? scene.map.corners : [])];
  if (scene.arena) all.push([scene.arena[0], scene.arena[2]], [scene.arena[1], scene.arena[3]]);
  return [0, 1].map((axis) => all.reduce(
    ([low, high], point) => [Math.min(low, point[axis]), Math.max(high, point[axis])],
    [Infinity, -Infinity]));
}

// Returns the view of a `width` by `height` picture, with `scale` pixels per metre.
function viewAt([middleX, middleY], scale, width, height) {
  return {
    middle: [middleX, middleY], scale, width, height,
    toPixel: ([x, y]) => [width / 2 + scale * (x - middleX), height / 2 - scale * (y - middleY)],
    toPosition: ([x, y]) => [middleX + (x - width / 2) / scale, middleY - (y - height / 2) / scale],
  };
}

function fitView(scene, [xs, ys], width, height) {
  const room = 2 * Math.max(1e-6, ...scene.radii);
  const scale = (scene.map ? MAP_FILL : FILL) * Math.min(width / (xs[1] - xs[0] + room), height / (ys[1] - ys[0] + room));
  return viewAt([(xs[0] + xs[1]) / 2, (ys[0] + ys[1]) / 2], scale, width, height);
}

// Clears a canvas and returns its 2D context, scaled to CSS pixels at any screen density.
function clearedContext(canvas) {
  const density = window.devicePixelRatio || 1;
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((size) => Math.round(size * density));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const ctx = canvas.getContext("2d");
  ctx.setTransform(density, 0, 0, density, 0, 0);
  ctx.clearRect(0, 0, canvas.clientWidth, canvas.clientHeight);
  return Object.assign(ctx, { font: "13px system-ui, sans-serif", lineJoin: "round", textAlign: "left" });
}

function outline(ctx, colour, width, dashes = []) {
  Object.assign(ctx, { strokeStyle: colour, lineWidth: width });
  ctx.setLineDash(dashes);
  ctx.stroke();
  ctx.setLineDash([]);
}

function stroke(ctx, pixels, colour, width, dashes) {
  ctx.beginPath();
  pixels.forEach((pixel) => ctx.lineTo(...pixel));
  outline(ctx, colour, width, dashes);
}

function circle(ctx, [x, y], radius, fill) {
  ctx.beginPath();
  ctx.arc(x, y, radius, 0, 2 * Math.PI);
  if (fill) Object.assign(ctx, { fillStyle: fill }).fill();
}

// Draws text with a white outline, so that it can be read over walls and links.
function label(ctx, text, x, y, colour = INK) {
  Object.assign(ctx, { strokeStyle: "#ffffffcc", lineWidth: 3, fillStyle: colour });
  ctx.strokeText(text, x, y);
  ctx.fillText(text, x, y);
}

const towards = ([x, y], yaw, length) => [x + length * Math.cos(yaw), y - length * Math.sin(yaw)];

function arrowhead(ctx, tip, yaw, colour, width) {
  stroke(ctx, [towards(tip, yaw + 2.7, 10), tip, towards(tip, yaw - 2.7, 10)], colour, width);
}

// Starts decoding the scene's map image, and calls `loaded` once it can be drawn.
function loadMap(scene, loaded) {
  if (scene.map) scene.map.picture = Object.assign(new Image(), { onload: loaded, src: scene.map.image });
}

function drawFloor(ctx, { scale, toPixel }, scene, moment) {
  const picture = scene.map && scene.map.picture;
  if (picture && picture.naturalWidth) {
    const [origin, right, , up] = scene.map.corners.map(toPixel);
    ctx.save();
    ctx.transform(right[0] - origin[0], right[1] - origin[1], up[0] - origin[0], up[1] - origin[1], ...origin);
    ctx.imageSmoothingEnabled = picture.naturalWidth > Math.hypot(right[0] - origin[0], right[1] - origin[1]);
    ctx.drawImage(picture, 0, 0, 1, 1);
    ctx.restore();
  }
  ctx.fillStyle = OBSTACLE_COLOUR;
  scene.obstacles.forEach(({ centre, half, radius, velocity }) => {
    const [x, y] = toPixel(centre.map((start, axis) => start + velocity[axis] * moment.t));
    if (radius) circle(ctx, [x, y], scale * radius, OBSTACLE_COLOUR);
    else ctx.fillRect(x - scale * half[0], y - scale * half[1], 2 * scale * half[0], 2 * scale * half[1]);
  });
  ctx.fillStyle = RETURN_COLOUR;
  (moment.returns || []).map(toPixel).forEach(([x, y]) => ctx.fillRect(x - 1, y - 1, 2, 2));
  if (scene.arena) {
    const [left, right, bottom, top] = scene.arena;
    const corners = [[left, bottom], [right, bottom], [right, top], [left, top], [left, bottom]];
    stroke(ctx, corners.map(toPixel), FAINT_INK, 2);
  }
}

// Draws a goal, which is [x, y] or [x, y, yaw].
function drawGoal(ctx, { toPixel }, goal, colour = GOAL_COLOUR) {
  const pixel = toPixel(goal);
  circle(ctx, pixel, 9);
  outline(ctx, colour, 2);
  circle(ctx, pixel, 4, colour);
  if (goal.length > 2) {
    const tip = towards(pixel, goal[2], 36);
    stroke(ctx, [pixel, tip], colour, 2);
    arrowhead(ctx, tip, goal[2], colour, 2);
  }
}

// Draws a route. A waypoint is [x, y, inShape], and the leg to it is dotted unless the formation
// keeps its shape on that leg.
function drawRoute(ctx, { toPixel }, waypoints) {
  waypoints.slice(1).forEach((waypoint, before) => {
    stroke(ctx, [waypoints[before], waypoint].map(toPixel), GOAL_COLOUR + "99", 2, waypoint[2] ? [9, 5] : [2, 5]);
    circle(ctx, toPixel(waypoints[before]), 2.5, GOAL_COLOUR + "99");
  });
}

function drawLinks(ctx, pixels, radii, { links, directed }) {
  links.filter(([a, b]) => pixels[a] && pixels[b]).forEach(([a, b]) => {
    stroke(ctx, [pixels[a], pixels[b]], LINK_COLOUR, 1.5);
    if (!directed) return;
    const yaw = Math.atan2(pixels[a][1] - pixels[b][1], pixels[b][0] - pixels[a][0]);
    arrowhead(ctx, towards(pixels[b], yaw, -radii[b] - 2), yaw, LINK_COLOUR, 1.5);
  });
}

function drawAgent(ctx, pixel, radius, colour, yaw, mood) {
  const hollow = HOLLOW_MOODS.includes(mood);
  circle(ctx, pixel, radius, hollow ? "#fff" : colour);
  if (hollow) outline(ctx, colour, 1.5);
  if (Number.isFinite(yaw)) stroke(ctx, [pixel, towards(pixel, yaw, radius)], hollow ? colour : "#fff", 2);
  if (!RING_COLOURS[mood]) return;
  circle(ctx, pixel, radius + 4);
  outline(ctx, RING_COLOURS[mood], 2.5, hollow ? [4, 3] : []);
}

// Draws each name at a corner of its body where it hides no body or name, or omits it if none is
// free.
function drawNames(ctx, names, pixels, radii, moods) {
  const taken = pixels.flatMap((pixel, agent) => pixel
    ? [[pixel[0] - 0.7 * radii[agent], pixel[1] - 0.7 * radii[agent], 1.4 * radii[agent], 1.4 * radii[agent]]] : []);
  const isFree = ([x, y, width, height]) => taken.every(
    ([left, top, across, down]) => x >= left + across || left >= x + width || y >= top + down || top >= y + height);
  pixels.forEach((pixel, agent) => {
    if (!pixel || (pixels.length > MAX_NAMED && moods[agent] !== "chosen")) return;
    const [x, y] = pixel, { width } = ctx.measureText(names[agent]), gap = 0.7 * radii[agent] + 3;
    const corners = [y - gap - NAME_HEIGHT, y + gap].flatMap(
      (top) => [x + gap, x - gap - width].map((left) => [left, top, width, NAME_HEIGHT]));
    const box = corners.find(isFree) || (moods[agent] === "chosen" && corners[0]);
    if (!box) return;
    taken.push(box);
    label(ctx, names[agent], box[0], box[1] + NAME_HEIGHT - 1);
  });
}

// Draws the route, trails, slots, links, goal and agents, without the map and obstacles.
function drawAgents(ctx, view, scene, moment) {
  const { scale, toPixel } = view;
  const pixels = moment.places.map((place) => place && toPixel(place));
  const radii = pixels.map((_, agent) => Math.max(MIN_RADIUS, scale * (scene.radii[agent] || 0)));
  drawRoute(ctx, view, moment.route || []);
  (moment.trails || []).forEach((trail, agent) => stroke(ctx, trail.map(toPixel), colourOf(agent) + "77", 1.5));
  (moment.slots || []).forEach((slot, agent) => {
    if (!slot) return;
    circle(ctx, toPixel(slot), radii[agent] + 2, colourOf(agent) + "22");
    outline(ctx, colourOf(agent), 1.5, [3, 3]);
  });
  drawLinks(ctx, pixels, radii, moment);
  if (moment.goal && moment.goal.length) drawGoal(ctx, view, moment.goal);
  const moods = moment.moods || [], yaws = moment.yaws || [];
  pixels.forEach((pixel, agent) => pixel && drawAgent(ctx, pixel, radii[agent], colourOf(agent), yaws[agent], moods[agent]));
  drawNames(ctx, scene.names, pixels, radii, moods);
}

function drawFleet(ctx, view, scene, moment) {
  drawFloor(ctx, view, scene, moment);
  drawAgents(ctx, view, scene, moment);
  const length = 10 ** Math.floor(Math.log10(view.width / 3 / view.scale));
  stroke(ctx, [[14, view.height - 12], [14 + length * view.scale, view.height - 12]], INK, 2);
  label(ctx, Number(length.toPrecision(1)) + (scene.radii.length ? " m" : ""), 14, view.height - 19);
}
