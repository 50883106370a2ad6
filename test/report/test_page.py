"""The report, in a real browser."""

import os
import shutil

import pytest

from agreement_2dof import InputError, load_scenario, simulate, write_report
from support.scenes import burgers, two_rooms

MARKUP = "<img src=x onerror=\"document.title='owned'\">"
SCRIPT = "</script><script>document.title='owned'</script>$x^$"


@pytest.fixture
def browser():
    webdriver = pytest.importorskip("selenium.webdriver", reason="selenium is not installed")
    binary, driver = (
        shutil.which("chromium") or shutil.which("chromium-browser"),
        shutil.which("chromedriver"),
    )
    if not (binary and driver):
        pytest.skip("Chromium and chromedriver are not installed")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    quiet = ["background-networking", "component-update", "sync", "gpu", "quic"]
    for flag in ["headless", "no-first-run", *(f"disable-{each}" for each in quiet)]:
        options.add_argument(f"--{flag}")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options=options, service=webdriver.ChromeService(driver)) as made:
        yield made


def test_two_runs_with_markup_in_their_names_make_a_working_page(browser, agreement, tmp_path):
    agents = {MARKUP: {"pose": [0, 0, 0]}, SCRIPT: {"pose": [2, 1, 0]}}
    events = [{"at": 3, "restart_agent": MARKUP}]
    robots = load_scenario("rendezvous", agents=agents, graph={}, events=events, duration=8)
    first, second, page = tmp_path / f"{MARKUP}.csv", tmp_path / "plain.csv", tmp_path / "page.html"
    simulate(robots, csv=first)
    simulate(load_scenario("nominal"), csv=second)
    assert agreement("report", first, second, "-o", page)[0] == 0

    browser.get(page.as_uri())
    text = browser.find_element("tag name", "body").text
    for shown in (
        first.name,
        SCRIPT,
        "The fleet agrees.",
        "restart_agent",
        "Comparison",
        "Disagreement",
    ):
        assert shown in text
    assert browser.title.startswith("Agreement report")
    images = browser.execute_script(
        "return [...document.images].map(i => [i.src.slice(0, 5), i.naturalWidth > 0])"
    )
    assert images == [["data:", True]] * 9

    def picture():
        return browser.execute_script("return document.querySelector('canvas').toDataURL()")

    at_the_end, clock = picture(), browser.find_element("tag name", "output")
    assert clock.text == "8.0 s"
    browser.find_element("tag name", "input").send_keys("\ue011")  # the Home key
    assert clock.text == "0.0 s"
    assert picture() != at_the_end
    assert browser.get_log("browser") == []


def test_a_bare_csv_makes_a_page_and_is_never_overwritten(write, tmp_path):
    csv = write("t,<b>$x^$.y0,b.y0\n0,1,2\n1,1.5,1.5\n", "bare.csv")
    write_report([csv], tmp_path / "page.html")
    assert "no scenario" in (tmp_path / "page.html").read_text(encoding="utf-8")
    with pytest.raises(InputError, match="an input"):
        write_report([csv], csv)


def test_the_replay_shows_the_map_and_an_obstacle_that_moves(browser, tmp_path):
    walker = {"circle": [1, 3, 0.3], "velocity": [1, 0]}
    scenario = burgers(
        [[1, 1, 0], [7, 1, 3]], map=two_rooms(tmp_path).path, obstacles=[walker], duration=2
    )
    write_report({"run": simulate(scenario)}, tmp_path / "page.html")
    browser.get((tmp_path / "page.html").as_uri())

    def colours(*points):
        script = """const canvas = document.querySelector('canvas');
            const data = JSON.parse(document.querySelector('.replay script').textContent);
            const pen = canvas.getContext('2d'), { toPixel } = fitView(data, canvas);
            const pixel = (point) => pen.getImageData(...toPixel(point), 1, 1).data;
            return arguments[0].map((point) => [...pixel(point)].slice(0, 3))"""
        return browser.execute_script(script, points)

    floor, wall, obstacle = [255, 255, 255], [58, 65, 80], [161, 120, 79]
    browser.find_element("tag name", "input").send_keys("\ue011")  # the Home key
    assert colours([4, 0.5], [4, 2], [1, 3], [3, 3]) == [wall, floor, obstacle, floor]
    browser.find_element("tag name", "input").send_keys("\ue010")  # the End key
    assert colours([1, 3], [3, 3]) == [floor, obstacle]
