"""The time from a click on the console's Stop to zero commands. It yields rows of the table."""

import statistics
import tempfile
import time
from pathlib import Path

from support.browsers import ConsolePage, chromium
from support.lab import Lab, confine_this_process

#: Seconds from the click to the last robot's zero command.
GOAL = 0.3
#: The browser's own stamp on the press, s, on the clock of `time.time`.
_NOTE_PRESS = """addEventListener('pointerdown', (event) => {
    window.pressed = Date.now() / 1e3 - (performance.now() - event.timeStamp) / 1e3 }, true)"""


def _stop_times(lab, page, commands, clicks):
    """Start the robots, wait until all move, click Stop, and yield the seconds to the last zero."""

    def all_move():
        return all(heard and heard[-1][1] for heard in commands)

    for click in range(clicks):
        page.shows("#tally", f"{len(commands)} ready")
        page.press("#start")
        lab.wait(all_move)
        time.sleep(0.5 + 0.013 * click)  # so that the clicks fall all over a tick
        lab.wait(all_move)
        page.press("#stop")
        page.shows("#answer", "every agent confirmed")
        time.sleep(0.5)
        last_zero = 0.0
        for heard in commands:
            last_move = max(at for at, (_, moves) in enumerate(heard) if moves)
            last_zero = max(last_zero, heard[last_move + 1][0])
        yield last_zero - page.browser.execute_script("return pressed")


def console_stop(clicks=20):
    from geometry_msgs.msg import TwistStamped

    from agreement_2dof.ros.transport.qos import BACKLOG

    # Far enough apart that all are still on their way at the last click.
    poses = [[-30, 0, 0], [30, 0, 3.14], [0, 30, -1.57], [0, -30, 1.57], [20, 20, -2.36]]
    agents = ", ".join(f"r{at}: {{pose: {pose}}}" for at, pose in enumerate(poses))
    with tempfile.TemporaryDirectory() as folder, Lab(Path(folder), quiet=True) as lab:
        scenario = Path(folder, "fleet.yaml")
        scenario.write_text(f"defaults: {{robot: turtlebot3_burger}}\nagents: {{{agents}}}\n")
        commands = [[] for _ in poses]
        for at, heard in enumerate(commands):

            def note(message, heard=heard):
                heard.append((time.time(), message.twist != TwistStamped().twist))

            lab.ros.create_subscription(TwistStamped, f"/r{at}/cmd_vel", note, BACKLOG)
        lab.agreement("run", scenario, "--watch")
        with chromium() as browser:
            page = ConsolePage(browser, lab)
            page.shows("#tally", f"{len(poses)} running")
            browser.execute_script(_NOTE_PRESS)
            page.press("#stop")
            times = list(_stop_times(lab, page, commands, clicks))
    figures = f"{statistics.median(times):.3f} s, at most {max(times):.3f} s"
    yield f"Stop's click to five robots' zeros, median of {clicks}", "", figures, max(times) < GOAL


if __name__ == "__main__":
    confine_this_process()
    for title, _, figures, met in console_stop():
        print(f"{title}: {figures}; the goal of {GOAL} s is {'met' if met else 'NOT met'}")
