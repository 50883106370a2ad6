// Sends commands, on connections separate from the frames' websocket, and shows their answers.

// Timeouts of a stop and of other commands, in milliseconds. The server's timeouts are shorter.
const STOP_TIMEOUT = 3000, COMMAND_TIMEOUT = 7000;
// How long a success message stays, in milliseconds. Refusals and warnings stay until the next
// command.
const ANSWER_TIME = 6000;
// The terminal command that stops this fleet, including its namespace.
const STOP_COMMAND = document.body.dataset.stopCommand;

// `busy` is true while a command other than a stop is pending. `stopFailure` is kept until a stop
// or a start succeeds, and `unconfirmed` lists the agents that did not confirm that stop.
const commands = { busy: false, count: 0, lastStop: null, stopFailure: "", unconfirmed: [], fading: 0 };

function showAnswer(text, kind) {
  Object.assign(byId("answer"), { textContent: text, className: kind });
  clearTimeout(commands.fading);
  if (kind === "done") commands.fading = setTimeout(() => showAnswer("", ""), ANSWER_TIME);
}

async function post(action, argument, aborter, timeout) {
  const timer = setTimeout(() => aborter.abort(), timeout);
  try {
    // Under the page's no-referrer policy, some browsers would also omit the Origin header.
    const response = await fetch("/command" + TOKEN_QUERY, {
      method: "POST", signal: aborter.signal, referrerPolicy: "strict-origin",
      body: JSON.stringify({ action, argument, seen: link.seen }),
    });
    return response.ok ? await response.json() : { success: false, message: await response.text() };
  } catch {
    const advice = action === "stop" ? `Robots may still be moving: run \`${STOP_COMMAND}\`, or use their own stop`
                                     : "The command may or may not have arrived";
    return { success: false, message: `no answer from the console's server. ${advice}` };
  } finally {
    clearTimeout(timer);
  }
}

function showOutcome({ success, message }) {
  showAnswer(message, !success ? "refused" : /warning|doubt/i.test(message) ? "doubtful" : "done");
}

// Sends one command at a time, so that commands keep their order and leave a connection for Stop.
async function command(action, argument = null) {
  if (commands.busy || isStale()) {
    return showAnswer(`not sent: ${commands.busy ? "the last command is still out" : "this page is stale"}`, "refused");
  }
  const number = ++commands.count;
  commands.busy = true;
  showAnswer("sending…", "pending");
  showStatus();
  const answer = await post(action, argument, new AbortController(), COMMAND_TIMEOUT);
  commands.busy = false;
  if (number === commands.count) {
    showOutcome(answer);
    if (action === "start" && answer.success) Object.assign(commands, { stopFailure: "", unconfirmed: [] });
  }
  showStatus();
}

async function stopFleet() {
  // A browser allows few connections per host, so an earlier stop is aborted to free its
  // connection.
  const earlier = commands.lastStop, own = commands.lastStop = new AbortController();
  const outcome = post("stop", null, own, STOP_TIMEOUT), number = ++commands.count;
  if (earlier) setTimeout(() => earlier.abort(), STOP_TIMEOUT / 10);
  showAnswer("stopping…", "pending");
  cancelGoal();
  const answer = await outcome;
  if (own !== commands.lastStop) return;
  Object.assign(commands, { stopFailure: answer.success ? "" : answer.message, unconfirmed: answer.unconfirmed || [] });
  if (number === commands.count) showOutcome(answer);
  showStatus();
  if (fleet.scene) showAgents();
}

// Stop acts on the press, since a finger that slides off the button would never produce a click.
byId("stop").addEventListener("pointerdown", stopFleet);
byId("stop").addEventListener("click", ({ detail }) => detail || stopFleet());
// The space bar always means Stop. Its release is captured too, or it would click a focused button.
for (const type of ["keydown", "keyup"]) {
  window.addEventListener(type, (event) => {
    if (event.key !== " " && event.code !== "Space") return;
    event.preventDefault();
    event.stopImmediatePropagation();
    if (type === "keydown" && !event.repeat) stopFleet();
  }, true);
}
byId("start").addEventListener("click", () => command("start"));
byId("reanchor").addEventListener("click", () => command("reanchor"));
byId("answer").addEventListener("click", () => showAnswer("", ""));
