"""Measures how long this machine leaves a process that is due to wake without a processor.

The meter is a process of its own, so that nothing that holds the caller's GIL counts as a stall.
"""

import select
import subprocess
import sys
import time

#: Seconds that the meter sleeps at a time.
NAP = 0.01


class StallMeter:
    """After its `with` block, `longest` has the seconds by which the latest wake-up came late."""

    def __enter__(self):
        self.longest = 0.0
        self._process = subprocess.Popen(
            [sys.executable, "-I", "-S", __file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )
        self._process.stdout.readline()
        return self

    def __exit__(self, *_):
        # Closing the pipe would not do, if a forked child has a copy of it.
        answer, _ = self._process.communicate(b"\n")
        self.longest = float(answer or 0)


def measure():
    """Nap until standard input has a line or is closed, and print the longest delay."""
    longest, woke, done = 0.0, time.monotonic(), False
    print("measuring", flush=True)
    while not done:
        done = select.select([sys.stdin], [], [], NAP)[0]
        before, woke = woke, time.monotonic()
        longest = max(longest, woke - before - NAP)
    print(longest)


if __name__ == "__main__":
    measure()
