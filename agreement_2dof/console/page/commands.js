// Sends commands, each on a connection apart from the frames', and shows their answers.

// Milliseconds after which a command counts as unanswered. The server gives up sooner.
const STOP_PATIENCE = 3000, COMMAND_PATIENCE = 7000;
// Milliseconds for which a plain success stays. A refusal or a doubt stays until the next command.
const ANSWER_TIME = 6000;
// What stops this fleet from a terminal, with its namespace.
const STOP_COMMAND = document.body.dataset.stopCommand;

// `busy` while a command other than a stop is out. `stopFailure` stands until a stop or a start
// succeeds, and `unconfirmed` has the agents that it names.
const commands = { busy: false, count: 0, lastStop: null, stopFailure: "", unconfirmed: [], fading: 0 };

function showAnswer(text, kind) {
  Object.assign(byId("answer"), { textContent: text, className: kind });
  clearTimeout(commands.fading);
  if (kind === "done") commands.fading = setTimeout(() => showAnswer("", ""), ANSWER_TIME);
}

async function post(action, argument, aborter, patience) {
  const timer = setTimeout(() => aborter.abort(), patience);
  try {
    // Under the page's own policy of no referrer, some browsers would also withhold the origin.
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

// One at a time, so that commands keep their order and never take the connection that Stop needs.
async function command(action, argument = null) {
  if (commands.busy || isStale()) {
    return showAnswer(`not sent: ${commands.busy ? "the last command is still out" : "this page is stale"}`, "refused");
  }
  const number = ++commands.count;
  commands.busy = true;
  showAnswer("sending…", "pending");
  showStatus();
  const answer = await post(action, argument, new AbortController(), COMMAND_PATIENCE);
  commands.busy = false;
  if (number === commands.count) {
    showOutcome(answer);
    if (action === "start" && answer.success) Object.assign(commands, { stopFailure: "", unconfirmed: [] });
  }
  showStatus();
}

async function stopFleet() {
  // A browser keeps few connections to a host, so an earlier stop gives its own up.
  const earlier = commands.lastStop, own = commands.lastStop = new AbortController();
  const outcome = post("stop", null, own, STOP_PATIENCE), number = ++commands.count;
  if (earlier) setTimeout(() => earlier.abort(), STOP_PATIENCE / 10);
  showAnswer("stopping…", "pending");
  cancelGoal();
  const answer = await outcome;
  if (own !== commands.lastStop) return;
  Object.assign(commands, { stopFailure: answer.success ? "" : answer.message, unconfirmed: answer.unconfirmed || [] });
  if (number === commands.count) showOutcome(answer);
  showStatus();
  if (fleet.scene) showAgents();
}

// Stop acts as it is pressed, since a finger that slides off would never make a click.
byId("stop").addEventListener("pointerdown", stopFleet);
byId("stop").addEventListener("click", ({ detail }) => detail || stopFleet());
// The space bar does nothing else, whatever has the focus. A button would act on its release.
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
