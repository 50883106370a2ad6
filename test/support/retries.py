"""A pytest plugin that retries a failed `real_time` test only if the machine stalled under it.

Robots rightly stop when the machine stalls, so such an attempt says nothing of the code. Every
other failure stands, and each retry is listed with the stall that allowed it.
"""

import pytest
from _pytest.runner import runtestprotocol

from support.stall_meter import StallMeter

#: Seconds of missed ticks at which a robot's agent stops, and close to its watchdog's timeout.
STALL = 0.2
MOST_RETRIES = 2
RETRIED = "retried"


def pytest_configure(config):
    config.addinivalue_line("markers", "real_time: is retried if the machine stalled as it failed")


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_call(item):
    if item.get_closest_marker("real_time"):
        with StallMeter() as meter:
            yield
        item.stall = meter.longest
    else:
        yield


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_protocol(item, nextitem):
    if not item.get_closest_marker("real_time"):
        return None
    hooks, place = item.ihook, {"nodeid": item.nodeid, "location": item.location}
    retries = getattr(item, "retries", 0)
    hooks.pytest_runtest_logstart(**place)
    reports = runtestprotocol(item, log=False, nextitem=nextitem)
    # No stall explains a broken fixture, or a traceback that the teardown finds in a node's log.
    if [report.when for report in reports if report.failed] == ["call"]:
        _, call, _ = reports
        call.stall = item.stall
        call.sections.append(("longest stall of the machine", f"{call.stall:.2f} s"))
        if call.stall >= STALL and retries < MOST_RETRIES:
            call.outcome, item.retries = RETRIED, retries + 1
            hooks.pytest_runtest_logreport(report=call)
            # Through the hook, so that each attempt gets a timeout of its own.
            return hooks.pytest_runtest_protocol(item=item, nextitem=nextitem)
    for report in reports:
        hooks.pytest_runtest_logreport(report=report)
    hooks.pytest_runtest_logfinish(**place)
    return True


@pytest.hookimpl(tryfirst=True)
def pytest_report_teststatus(report):
    if report.outcome == RETRIED:
        return RETRIED, "R", (f"RETRIED after a stall of {report.stall:.2f} s", {"yellow": True})
    return None


def pytest_terminal_summary(terminalreporter):
    reports = terminalreporter.stats.get(RETRIED, [])
    if reports:
        terminalreporter.section("retried, since the machine stalled", yellow=True)
    for report in reports:
        failure = str(getattr(report.longrepr, "reprcrash", report.longrepr)).partition("\n")[0]
        terminalreporter.line(f"{report.nodeid} after a stall of {report.stall:.2f} s: {failure}")
