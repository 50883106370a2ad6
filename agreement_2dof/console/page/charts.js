// Charts of the outputs on each axis, and of the disagreement, against run time.

// Margins around a chart's plot area, in pixels, for its title and tick labels.
const CHART_MARGIN = { left: 48, right: 10, top: 22, bottom: 20 };
// Minimum distance between two ticks on an axis, in pixels.
const TICK_SPACING = { across: 70, up: 30 };
// Maximum number of points in a chart. More would keep the page too busy to respond to Stop.
const MAX_CHART_POINTS = 8000;
// Maximum number of decades of disagreement shown, and minimum range of an output's axis.
const MAX_DECADES = 5, MIN_RANGE = 0.01;
// Step by which the time axis grows early in a run, in seconds.
const TIME_STEP = 15;
// Pause between two redraws of the charts, in milliseconds: per line drawn, and the maximum.
const LINE_PAUSE = 10, MAX_PAUSE = 1000;
const GRID_COLOUR = "#e6e9ef";

let chartTimer = null;

// Returns at most about `maxCount` of the rows. A selected row stays selected as more rows arrive.
function thinned(rows, maxCount) {
  if (rows.length <= maxCount) return rows;
  const step = 2 ** Math.ceil(Math.log2((rows[rows.length - 1][0] - rows[0][0]) / maxCount));
  return rows.filter(([t], index) => !index || index === rows.length - 1 || Math.floor(t / step) > Math.floor(rows[index - 1][0] / step));
}

// Returns round numbers from `low` to `high`, at most about `count` of them.
function ticks(low, high, count, minStep = 0) {
  const rough = Math.max((high - low) / Math.max(count, 2), minStep), decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((each) => each * decade >= rough * 0.999);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => Number(((first + index) * step).toPrecision(10)));
}

const formatNumber = (value) => value && (Math.abs(value) >= 1e5 || Math.abs(value) < 1e-3) ? value.toExponential(0) : String(value);

function rangeOf(lines, logarithmic) {
  let [low, high] = [Infinity, -Infinity];
  lines.forEach(({ values }) => values.filter(Number.isFinite).forEach((value) => {
    [low, high] = [Math.min(low, value), Math.max(high, value)];
  }));
  if (low > high) return logarithmic ? [-2, 0] : [-1, 1];
  if (logarithmic) {
    const top = Math.floor(high) + 1;
    return [Math.max(Math.min(Math.floor(low), top - 2), top - MAX_DECADES), top];
  }
  const room = 0.06 * (high - low) + Math.max(MIN_RANGE / 2, 1e-6 * Math.abs(high));
  return [low - room, high + room];
}

// Draws a chart. Each line has a colour and a value for each time, or null for a gap. On a
// logarithmic chart the values are logarithms.
function drawChart(canvas, title, [begin, end], times, lines, logarithmic) {
  const ctx = clearedContext(canvas), { left, top } = CHART_MARGIN;
  const right = canvas.clientWidth - CHART_MARGIN.right, bottom = canvas.clientHeight - CHART_MARGIN.bottom;
  const [low, high] = rangeOf(lines, logarithmic);
  const across = (t) => left + (right - left) * (t - begin) / (end - begin);
  const up = (value) => bottom - (bottom - top) * (Math.max(value, low) - low) / (high - low);
  label(ctx, title, left, 13);
  Object.assign(ctx, { font: "11px system-ui, sans-serif", fillStyle: FAINT_INK, textAlign: "right" });
  ticks(low, high, (bottom - top) / TICK_SPACING.up + 1, logarithmic ? 1 : 0).forEach((value) => {
    stroke(ctx, [[left, up(value)], [right, up(value)]], GRID_COLOUR, 1);
    ctx.fillText(formatNumber(logarithmic ? Number(`1e${value}`) : value), left - 6, up(value) + 4);
  });
  ctx.textAlign = "center";
  ticks(begin, end, (right - left) / TICK_SPACING.across + 1).forEach((t) => {
    stroke(ctx, [[across(t), top], [across(t), bottom]], GRID_COLOUR, 1);
    ctx.fillText(`${t} s`, Math.min(across(t), right - 6), bottom + 14);
  });
  new Set(fleet.events.filter(([, t]) => t > begin && t <= end).map(([, t]) => Math.round(across(t))))
    .forEach((x) => stroke(ctx, [[x, top], [x, bottom]], FAINT_INK, 1, [2, 3]));
  lines.forEach(({ colour, values }) => {
    ctx.beginPath();
    values.forEach((value, index) => {
      if (value !== null) ctx[index && values[index - 1] !== null ? "lineTo" : "moveTo"](across(times[index]), up(value));
    });
    outline(ctx, colour, lines.length > MAX_NAMED ? 1 : 1.8);
  });
}

function makeCharts() {
  const { axes } = fleet.scene;
  byId("charts").classList.toggle("one-axis", axes === 1);
  byId("charts").replaceChildren(...Array.from({ length: axes + 1 }, () => {
    const frame = element("div", "", "frame");
    frame.append(element("canvas"));
    return frame;
  }));
}

function showCharts() {
  if (!fleet.scene) return;
  const { axes, names, radii } = fleet.scene, span = Number(byId("span").value);
  const last = fleet.rows.length ? fleet.rows[fleet.rows.length - 1][0] : fleet.moment.t;
  const begin = Math.max(last - span, 0);
  const shown = [begin, Math.min(begin + span, TIME_STEP * Math.max(Math.ceil(last / TIME_STEP), 1))];
  const rows = thinned(fleet.rows.filter(([t]) => t >= begin), MAX_CHART_POINTS / names.length);
  const times = rows.map(([t]) => t), unit = radii.length ? ", m" : "";
  byId("charts").querySelectorAll("canvas").forEach((canvas, axis) => {
    if (axis === axes) {
      const values = rows.map(([, disagreement]) => Math.log10(disagreement));
      return drawChart(canvas, "disagreement" + unit, shown, times, [{ colour: INK, values }], true);
    }
    const lines = names.map((_, agent) => ({
      colour: colourOf(agent), values: rows.map(([, , outputs]) => outputs[agent] && outputs[agent][axis]),
    }));
    const title = axes === 1 ? "outputs" : axes === 2 ? "xy"[axis] + unit : `outputs on axis ${axis}`;
    drawChart(canvas, title, shown, times, lines, false);
  });
}

// Schedules a redraw. The more lines there are, the less often they are drawn.
function showChartsSoon() {
  chartTimer ||= setTimeout(() => {
    chartTimer = null;
    showCharts();
  }, Math.min(LINE_PAUSE * fleet.scene.names.length * fleet.scene.axes, MAX_PAUSE));
}

byId("span").addEventListener("change", showCharts);
