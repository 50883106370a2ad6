"use strict";
// Draws a planar fleet from above at the slider's time: floor, trails, links, bodies and headings.

const COLOURS = ["#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd",
                 "#8c564b", "#e377c2", "#7f7f7f", "#bcbd22", "#17becf"];
// The share of the canvas that the fleet may fill, which leaves room for names and the scale bar.
const FILL = 0.88;
// Pixels. A plant has no body, and a robot on a wide floor would vanish.
const LEAST_RADIUS = 6;
// More names than this would hide the fleet.
const MOST_NAMED = 30;
// Milliseconds a frame, for 30 frames a second.
const FRAME_TIME = 33;
const OBSTACLE_COLOUR = "#a1784f";
// Of what the simulated lidars have seen so far.
const RETURN_COLOUR = "#e8590c";

function fitView(data, canvas) {
  const points = data.places.flat();
  if (data.arena) points.push([data.arena[0], data.arena[2]], [data.arena[1], data.arena[3]]);
  if (data.map) points.push(...data.map.corners);
  const [xs, ys] = [0, 1].map((axis) => points.reduce(
    ([low, high], point) => [Math.min(low, point[axis]), Math.max(high, point[axis])],
    [Infinity, -Infinity]));
  const room = 2 * Math.max(1e-6, ...data.radii);
  const scale = FILL * Math.min(canvas.width / (xs[1] - xs[0] + room), canvas.height / (ys[1] - ys[0] + room));
  const toPixel = ([x, y]) => [canvas.width / 2 + scale * (x - (xs[0] + xs[1]) / 2),
                               canvas.height / 2 - scale * (y - (ys[0] + ys[1]) / 2)];
  return { scale, toPixel };
}

function stroke(pen, pixels, colour, width) {
  pen.beginPath();
  pixels.forEach((pixel) => pen.lineTo(...pixel));
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  pen.stroke();
}

function drawFloor(data, pen, { scale, toPixel, mapImage }, t) {
  if (mapImage && mapImage.naturalWidth) {
    const [origin, right, , up] = data.map.corners.map(toPixel);
    pen.setTransform(right[0] - origin[0], right[1] - origin[1], up[0] - origin[0], up[1] - origin[1], ...origin);
    pen.imageSmoothingEnabled = mapImage.naturalWidth > Math.hypot(right[0] - origin[0], right[1] - origin[1]);
    pen.drawImage(mapImage, 0, 0, 1, 1);
    pen.resetTransform();
  }
  pen.fillStyle = OBSTACLE_COLOUR;
  data.obstacles.forEach(({ centre, half, radius, velocity }) => {
    const [x, y] = toPixel(centre.map((start, axis) => start + velocity[axis] * t));
    pen.beginPath();
    if (radius) pen.arc(x, y, scale * radius, 0, 2 * Math.PI);
    else pen.rect(x - scale * half[0], y - scale * half[1], 2 * scale * half[0], 2 * scale * half[1]);
    pen.fill();
  });
  pen.fillStyle = RETURN_COLOUR;
  data.returns.filter(([, , since]) => since <= t).map(toPixel).forEach(([x, y]) => pen.fillRect(x - 1.5, y - 1.5, 3, 3));
}

function draw(data, canvas, view, frame) {
  const { scale, toPixel } = view;
  const pen = canvas.getContext("2d");
  const now = data.places[frame].map(toPixel);
  pen.clearRect(0, 0, canvas.width, canvas.height);
  drawFloor(data, pen, view, data.t[frame]);
  pen.font = "20px system-ui, sans-serif";
  if (data.arena) {
    const [left, right, bottom, top] = data.arena;
    const corners = [[left, bottom], [right, bottom], [right, top], [left, top], [left, bottom]];
    stroke(pen, corners.map(toPixel), "#586174", 3);
  }
  const links = data.graphs.filter(([since]) => since <= frame).pop()[1];
  links.forEach(([a, b]) => stroke(pen, [now[a], now[b]], "#b8bfcc", 2));
  now.forEach(([x, y], agent) => {
    const colour = COLOURS[agent % COLOURS.length];
    const radius = Math.max(LEAST_RADIUS, scale * (data.radii[agent] || 0));
    stroke(pen, data.places.slice(0, frame + 1).map((all) => toPixel(all[agent])), colour + "88", 2);
    pen.beginPath();
    pen.arc(x, y, radius, 0, 2 * Math.PI);
    pen.fillStyle = colour;
    pen.fill();
    if (data.yaws) {
      const yaw = data.yaws[frame][agent];
      stroke(pen, [[x, y], [x + radius * Math.cos(yaw), y - radius * Math.sin(yaw)]], "#fff", 3);
    }
    pen.fillStyle = "#1d2430";
    if (now.length <= MOST_NAMED) pen.fillText(data.names[agent], x + 0.8 * radius + 4, y - 0.8 * radius);
  });
  const length = 10 ** Math.floor(Math.log10(canvas.width / 4 / scale));
  stroke(pen, [[24, canvas.height - 20], [24 + length * scale, canvas.height - 20]], "#1d2430", 3);
  pen.fillText(length.toPrecision(1) + (data.radii.length ? " m" : ""), 24, canvas.height - 30);
}

document.querySelectorAll(".replay").forEach((replay) => {
  const [canvas, slider, button, clock, script] =
    ["canvas", "input", "button", "output", "script"].map((tag) => replay.querySelector(tag));
  const data = JSON.parse(script.textContent);
  const view = fitView(data, canvas);
  const last = data.t.length - 1;
  let timer = null;
  const show = () => {
    draw(data, canvas, view, slider.valueAsNumber);
    clock.textContent = data.t[slider.valueAsNumber].toFixed(1) + " s";
  };
  if (data.map) view.mapImage = Object.assign(new Image(), { onload: show, src: data.map.image });
  const pause = () => { clearInterval(timer); timer = null; button.textContent = "Play"; };
  Object.assign(slider, { min: 0, max: last, value: last });
  slider.addEventListener("input", () => { pause(); show(); });
  button.addEventListener("click", () => {
    if (timer) return pause();
    if (slider.valueAsNumber === last) slider.value = 0;
    button.textContent = "Pause";
    timer = setInterval(() => {
      slider.stepUp();
      show();
      if (slider.valueAsNumber === last) pause();
    }, FRAME_TIME);
  });
  show();
});
