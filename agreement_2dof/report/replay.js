"use strict";
// Plays a recorded run with drawing.js, at the slider's time.

// Duration of a frame, in milliseconds, for 30 frames per second.
const FRAME_TIME = 33;

// Returns the value in force at `frame`, from a sorted list of [first frame, value] entries.
const inForce = (entries, frame) => entries.filter(([since]) => since <= frame).pop()[1];

function replayBounds(data) {
  const aims = data.orders.flatMap(([, { goal, slots }]) => [goal, ...slots]);
  return boundsOf(data, [...data.places.flat(), ...aims].filter((point) => point && point.length));
}

function momentAt(data, frame) {
  const t = data.t[frame], past = data.places.slice(0, frame + 1);
  return {
    t,
    places: data.places[frame],
    yaws: data.yaws && data.yaws[frame],
    trails: data.names.map((_, agent) => past.map((places) => places[agent]).filter(Boolean)),
    returns: data.returns.filter(([, , since]) => since <= t),
    links: inForce(data.graphs, frame),
    ...inForce(data.orders, frame),
  };
}

document.querySelectorAll(".replay").forEach((replay) => {
  const [canvas, slider, button, clock, script] =
    ["canvas", "input", "button", "output", "script"].map((tag) => replay.querySelector(tag));
  const data = JSON.parse(script.textContent);
  const bounds = replayBounds(data), last = data.t.length - 1;
  let timer = null;
  const show = () => {
    const view = fitView(data, bounds, canvas.clientWidth, canvas.clientHeight);
    drawFleet(clearedContext(canvas), view, data, momentAt(data, slider.valueAsNumber));
    clock.textContent = data.t[slider.valueAsNumber].toFixed(1) + " s";
  };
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
  window.addEventListener("resize", show);
  loadMap(data, show);
  show();
});
