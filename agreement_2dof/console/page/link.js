// Keeps `fleet` up to date from the server's frames. Each frame is requested, so frames never
// queue.

// Time without a frame after which the page is stale, and after which it reconnects, in
// milliseconds.
const STALE_AFTER = 1500, RECONNECT_AFTER = 8000;
// Milliseconds between attempts to connect.
const RETRY_PAUSE = 1000;
const MAX_EVENTS = 200;
const TOKEN_QUERY = "?token=" + encodeURIComponent(new URLSearchParams(location.search).get("token"));

const byId = (id) => document.getElementById(id);
// The latest version of each section of the frames, plus the history's `rows` and the `events`.
let fleet = { rows: [], events: [] };
const link = { socket: null, opened: 0, lost: false, arrived: performance.now(), seen: 0 };

const frameAge = () => performance.now() - link.arrived;
const isStale = () => link.lost || frameAge() > STALE_AFTER;

// Connects, and calls `show` with the names of the sections that each frame changed. When the
// connection is lost, it calls `show` with no names.
function connect(show) {
  const socket = new WebSocket(`ws://${location.host}/frames${TOKEN_QUERY}`);
  Object.assign(link, { socket, opened: performance.now() });
  socket.onopen = () => socket.send("next");
  socket.onmessage = ({ data }) => {
    const frame = JSON.parse(data);
    Object.assign(link, { lost: false, arrived: performance.now(), seen: frame.now });
    show(applyFrame(frame));
    socket.send("next");
  };
  socket.onclose = () => {
    Object.assign(link, { socket: null, lost: true });
    show(new Set());
    setTimeout(() => connect(show), RETRY_PAUSE);
  };
}

// A connection that has stalled may never close by itself.
function reconnectIfStalled(show) {
  if (!link.socket || Math.min(frameAge(), performance.now() - link.opened) < RECONNECT_AFTER) return;
  Object.assign(link.socket, { onopen: null, onmessage: null, onclose: null }).close();
  connect(show);
}

function applyFrame({ anew, changed, rows, events }) {
  if (anew) fleet = { rows: [], events: [] };
  Object.assign(fleet, changed);
  const names = new Set(Object.keys(changed));
  if (rows.length) {
    const oldest = rows[rows.length - 1][0] - fleet.scene.span;
    fleet.rows = fleet.rows.concat(rows).filter(([t]) => t >= oldest);
    names.add("rows");
  }
  if (events.length || anew) {
    fleet.events = fleet.events.concat(events).slice(-MAX_EVENTS);
    names.add("events");
  }
  return names;
}
