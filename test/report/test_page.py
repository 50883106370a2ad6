"""The report, in a real browser."""

from dataclasses import replace

import pytest

from agreement_2dof import InputError, load_scenario, simulate, write_report
from agreement_2dof.recording.changes import Change
from support.scenes import burgers, two_rooms

MARKUP = "<img src=x onerror=\"document.title='owned'\">"
SCRIPT = "</script><script>document.title='owned'</script>$x^$"


def colours(browser, *points):
    """Return the replay's red, green and blue at each point of the floor."""
    script = """const canvas = document.querySelector('canvas'), pen = canvas.getContext('2d');
        const data = JSON.parse(document.querySelector('.replay script').textContent);
        const { toPixel } = fitView(data, replayBounds(data), canvas.width, canvas.height);
        const pixel = (point) => pen.getImageData(...toPixel(point), 1, 1).data;
        return arguments[0].map((point) => [...pixel(point)].slice(0, 3))"""
    return browser.execute_script(script, points)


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

    floor, wall, obstacle = [255, 255, 255], [58, 65, 80], [161, 120, 79]
    browser.find_element("tag name", "input").send_keys("\ue011")  # the Home key
    assert colours(browser, [4, 0.5], [4, 2], [1, 3], [3, 3]) == [wall, floor, obstacle, floor]
    browser.find_element("tag name", "input").send_keys("\ue010")  # the End key
    assert colours(browser, [1, 3], [3, 3]) == [floor, obstacle]


def test_the_replay_draws_a_goal_its_slots_and_a_cut_link_from_their_time_on(browser, tmp_path):
    scenario = burgers([[0, 0, 0], [4, 0, 3]], duration=2)
    changes = [
        Change(1.0, goal=(2.0, 2.0), offsets=((-1.0, 0.0), (1.0, 0.0))),
        Change(1.5, topology=replace(scenario.topology, edges=())),
    ]
    write_report({"run": replace(simulate(scenario), changes=changes)}, tmp_path / "page.html")
    browser.get((tmp_path / "page.html").as_uri())

    def drawn():
        goal, slots, link = [2, 2], ([1, 2], [3, 2]), [2, 0]
        return [colour != [0, 0, 0] for colour in colours(browser, goal, *slots, link)]

    assert drawn() == [True, True, True, False]
    browser.find_element("tag name", "input").send_keys("\ue011")  # the Home key
    assert drawn() == [False, False, False, True]
