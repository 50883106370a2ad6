"""Headless Chromium, and the console's page in it."""

import os
import re
import shutil


def programs():
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    return browser, shutil.which("chromedriver")


def chromium():
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location, driver = programs()
    quiet = ["background-networking", "component-update", "sync", "gpu", "quic"]
    for flag in ["headless", "no-first-run", *(f"disable-{each}" for each in quiet)]:
        options.add_argument(f"--{flag}")
    options.add_argument("--window-size=1400,1000")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    return webdriver.Chrome(options=options, service=webdriver.ChromeService(driver))


def console_address(processes):
    """Return the address that a console among these processes prints."""
    pattern = r"http://127\.0\.0\.1:\d+/\?token=[\w-]+(?=\n)"
    return processes.wait(lambda: re.findall(pattern, processes.log))[-1]


class ConsolePage:
    """The console as its user has it: what it says, and the mouse, a finger and the keys."""

    def __init__(self, browser, processes):
        self.browser, self._wait = browser, processes.wait
        browser.get(console_address(processes))

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def text(self, selector):
        return self.browser.execute_script(
            "const found = document.querySelector(arguments[0]);"
            "return found && found.offsetParent ? found.innerText : ''",
            selector,
        )

    def shows(self, selector, words):
        self._wait(lambda: words in self.text(selector))

    def press(self, selector):
        self._wait(lambda: self.find(selector).is_enabled())
        self.find(selector).click()

    def fill(self, selector, text):
        self.find(selector).clear()
        self.find(selector).send_keys(text)

    def choose(self, selector, value):
        self.browser.execute_script(
            "const list = document.querySelector(arguments[0]); list.value = arguments[1];"
            "list.dispatchEvent(new Event('change', {bubbles: true}))",
            selector,
            value,
        )

    def resize(self, width, height, *, phone):
        size = {"width": width, "height": height, "deviceScaleFactor": 1 + phone, "mobile": phone}
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        self.browser.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": phone})

    def drag(self, start, end, by="mouse"):
        """Press on one place of the floor, and let go on another, by `mouse` or by `touch`."""
        from selenium.webdriver.common.actions.action_builder import ActionBuilder
        from selenium.webdriver.common.actions.pointer_input import PointerInput

        script = """const box = document.querySelector('#floor').getBoundingClientRect();
            return arguments[0].map(floor.view.toPixel).map(([x, y]) => [box.x + x, box.y + y])"""
        first, last = (
            map(round, each) for each in self.browser.execute_script(script, [start, end])
        )
        actions = ActionBuilder(self.browser, mouse=PointerInput(by, by), duration=50)
        actions.pointer_action.move_to_location(*first).pointer_down()
        actions.pointer_action.move_to_location(*last).pointer_up()
        actions.perform()

    def click_agents(self, *agents):
        """Click the agents at these positions in the fleet, in the picture of the graph."""
        from selenium.webdriver.common.actions.action_builder import ActionBuilder

        script = """byId('graph').scrollIntoView({block: 'center'});
            const box = byId('graph').getBoundingClientRect();
            return graphEditor.pixels.map(([x, y]) => [box.x + x, box.y + y].map(Math.round))"""
        self._wait(self.find("#cut").is_enabled)
        pixels, actions = self.browser.execute_script(script), ActionBuilder(self.browser)
        for agent in agents:
            actions.pointer_action.move_to_location(*pixels[agent]).click()
        actions.perform()
