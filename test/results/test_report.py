import json
import shutil

import numpy as np
import pytest
from made_up_run import SPIKE_N, SPIKE_STEP, fingerprint, summary_of, write_run

from formation_ros import load_run
from formation_ros.cli.main import main
from formation_ros.kernels.messages import Estimate, Truth
from formation_ros.results.report.page import Chart, Line, Page
from formation_ros.results.report.run_report import write_report

MARKUP = "</script><img src=x onerror='document.title=1'><!-- \"Δ\" &amp;"
CHART = "charts.find(chart => chart.title === %r)"
COLOURED = """canvas => {
    const pixels = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height).data;
    return pixels.filter((red, i) => i % 4 === 0 && Math.abs(red - pixels[i + 2]) > 80).length;
}"""


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    names = ("chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.skip("Chromium is not on PATH")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])


@pytest.fixture
def show(browser):
    """Opens a page, and fails the test if it logs an error or asks for anything else."""
    page, faults = browser.new_page(offline=True), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: faults.append(message.text))
    page.on("request", lambda request: request.is_navigation_request() or faults.append(request))

    def open_file(path):
        page.goto(path.as_uri())
        page.wait_for_function("() => charts.every(chart => chart.picture)")
        return page

    yield open_file
    page.close()
    assert faults == []


def picture(page):
    return page.evaluate("view.canvas.toDataURL()")


def test_results_come_first_and_every_plot_is_drawn(tmp_path, show):
    requirements = {"final_pointing_error": f"{np.pi / 90} rad"}
    page = show(write_report(write_run(tmp_path, steps=4000, requirements=requirements)))
    assert page.locator("h2").all_inner_texts() == [
        "Results", "Requirements", "Formation in the Hill frame", "Effort",
        "Signals of the laws", "Events",
    ]  # fmt: skip
    assert page.inner_text("h1 .badge") == "Requirements missed"
    rows = [text.split("\t") for text in page.locator("tbody tr").all_inner_texts()]
    assert rows[0] == ["a", "hill", "0.1234", "0.02"]
    assert rows[2] == ["final_position_error", "missed", "b", "0.04 m", "≤ 0.03 m"]
    assert all(canvas.evaluate(COLOURED) > 100 for canvas in page.locator("canvas").all())
    assert page.evaluate(f"{CHART % 'Position error'}.logged")
    assert page.evaluate(f"{CHART % 'Pointing error'}.limits[0][1]") == pytest.approx(2.0)
    assert page.evaluate(f"{CHART % 'Force'}.limits") == [["limit", 1.0]]
    pair = page.evaluate(f"{CHART % 'Pair separation'}.lines.map(l => [l.name, l.low[0]])")
    assert pair == [["a – b", 10], ["a – leader", 10], ["b – leader", 20]]
    # Body x is inertial y, which is radial.
    assert page.evaluate("view.at(view.boresights, 1, 3)") == pytest.approx([1, 0, 0], abs=1e-7)

    # A spike of one step is kept, and read out under the pointer.
    assert page.evaluate(f"{CHART % 'Force'}.lines[0].high.length") < 2000
    spike = page.evaluate(
        f"(c => c.nearest(c.px({SPIKE_STEP / 2}), c.py({SPIKE_N})).y)({CHART % 'Force'})"
    )
    assert spike == SPIKE_N


def test_a_real_run(tmp_path, show):
    words = ["testbed", "--engine", "direct", "--out", str(tmp_path)]
    assert main(["run", *words]) == 0
    page, run = show(tmp_path / "report.html"), load_run(tmp_path)
    assert page.inner_text("h1 .badge") == "Requirements met"
    delta_v = float(page.inner_text("tbody td >> nth=2"))
    assert delta_v == pytest.approx(run.summary["followers"]["alpha"]["delta_v_mps"], rel=1e-3)
    assert all(canvas.evaluate(COLOURED) > 100 for canvas in page.locator("canvas").all())
    force = page.evaluate(
        f"(c => [c.logged, Math.max(...c.lines[2].high.slice(1))])({CHART % 'Force'})"
    )
    assert force == [False, pytest.approx(1.5)]  # It saturates

    # A floor is seen from above: charlie starts 2 m along x, and bravo ends 0.866 m along y.
    seen = "craft => view.project(view.at(view.positions, craft, view.frame))"
    origin, scale = np.array(page.evaluate("[view.project([0, 0, 0]), [view.scale, -view.scale]]"))
    np.testing.assert_allclose((page.evaluate(seen, 1) - origin) / scale, [0.5, 0.866], atol=1e-3)
    page.fill("#time", "0")
    np.testing.assert_allclose((page.evaluate(seen, 2) - origin) / scale, [2, 0], atol=1e-6)
    slider, view = (page.locator(name).bounding_box() for name in (".controls", "#view"))
    assert slider["y"] + slider["height"] < view["y"]


def test_a_larger_fleet_with_bounds_and_wheels(tmp_path, show):
    def spin_up(topics):
        topics["/c/truth"][:, Truth.fields["wheel_momentum_body"].offset] = -0.25

    wheels = {"wheels": {"max_momentum": 0.3}}
    write_run(tmp_path, "abcdef", 5, ("error_m", "error_bound_m"), edit=spin_up, actuators=wheels)
    page = show(write_report(tmp_path))
    lines = "(c => [c.unit, c.limits, c.lines.map(l => [l.style, l.low[1]])])(%s)"
    nearest = page.evaluate(lines % (CHART % "Separation from the nearest craft"))
    assert nearest[2] == [["line", 10]] * 6
    _, limits, momenta = page.evaluate(lines % (CHART % "Wheel momentum"))
    assert (limits, momenta[2]) == ([["one wheel", 0.3]], ["line", 0.25])
    unit, _, signals = page.evaluate(lines % (CHART % "error"))
    assert (unit, signals[1]) == ("m", ["dashed", pytest.approx(2 * np.sin(0.5))])
    assert "Zero throughout: Torque" in page.inner_text("main")


def test_an_estimate_is_held_against_the_truth_of_its_own_time(tmp_path, show):
    def navigate(topics):
        rows = np.zeros((101, Estimate.words))
        rows[:, :2] = topics["/b/truth"][:, :2]
        late = np.arange(101) / 2 - 1.0  # Two steps
        found = {
            "position_hill": np.column_stack([0.03 + 0 * late, 20.04 + 0 * late, late]),
            "attitude": [0, 0, -np.sin(np.radians(46)), -np.cos(np.radians(46))],
            "position_sigma_hill": [0.01, 0.02, 0.02],
            "age": 1.0,
        }
        for name, values in found.items():
            where = Estimate.fields[name]
            rows[:, where.offset : where.offset + where.words] = values
        topics["/b/estimate"] = rows

    page = show(write_report(write_run(tmp_path, edit=navigate)))
    lines = "%s.lines.map(l => [l.name, l.low[50]])"
    position = page.evaluate(lines % (CHART % "Error of the position estimate"))
    assert dict(position) == pytest.approx({"b": 0.05, "b, 3σ": 0.09})
    attitude = page.evaluate(lines % (CHART % "Error of the attitude estimate"))
    assert dict(attitude)["b"] == pytest.approx(2.0)


def test_the_controls_work(tmp_path, show):
    page = show(write_report(write_run(tmp_path)))
    page.locator("#view").hover()
    pictures = [picture(page)]
    page.mouse.down()
    page.mouse.move(200, 300)
    page.mouse.up()
    pictures.append(picture(page))
    page.fill("#time", "40")
    assert page.inner_text("#clock") == "20 s"
    assert page.evaluate("view.at(view.positions, 1, view.frame)") == [0, 20, 20]
    pictures.append(picture(page))
    page.click("[data-owner='1']")
    assert page.input_value("#follower") == "1"
    pictures.append(picture(page))
    assert len(set(pictures)) == 4
    page.click("#play")
    page.wait_for_function("() => view.frame > 40")
    page.click("#play")

    canvas = page.locator("[data-chart='0'] canvas")
    canvas.drag_to(canvas, source_position={"x": 200, "y": 90}, target_position={"x": 300, "y": 90})
    start, end = page.evaluate("charts[1].zoom")
    assert 0 < start < end < 50
    canvas.dblclick()
    assert page.evaluate("charts[1].zoom") is None
    page.click("[data-chart='0'] button")
    assert not page.evaluate("charts[0].logged")
    page.click("th >> nth=0")
    assert page.inner_text("tbody td >> nth=0") == "b"


def test_users_text_stays_text(tmp_path, show):
    page = show(write_report(write_run(tmp_path / "<b>", text=MARKUP, signals=(MARKUP,))))
    assert page.title() == "<b> · formation_ros"
    assert page.inner_text(".description") == page.inner_text("td >> nth=-1") == MARKUP
    assert page.inner_text("h3 >> nth=-1").strip() == MARKUP
    assert page.locator("img, b").count() == 0


def test_a_hundred_followers_fit_in_ten_megabytes(tmp_path, show):
    names = [f"sat_{index}" for index in range(100)]
    signals = [f"signal_{index}" for index in range(8)]
    # Enough steps to fill every chart and the view to their most points
    path = write_report(write_run(tmp_path, names, steps=830, signals=signals))
    shutil.rmtree(tmp_path / "bag")
    assert path.stat().st_size < 10e6
    page = show(path)
    assert page.evaluate(f"Math.max(...{CHART % 'Force'}.lines[99].high)") == SPIKE_N
    assert page.evaluate(f"{CHART % 'Pair separation'}.lines.map(l => l.name)") == ["closest pair"]
    assert "sat_99, sat_98, sat_97, sat_96, sat_95 and 94 more" in page.inner_text("main")
    assert page.evaluate("document.body.scrollHeight") < 4500


def test_a_diverged_run_that_was_cut_short(tmp_path, show, capsys):
    def diverge(topics):
        for topic in ("/a/truth", "/a/tracking", "/a/signals"):
            topics[topic][50:, 2:] = 1e200
            topics[topic][60:, 2:] = np.inf
            topics[topic][70:, 2:] = np.nan

    write_run(tmp_path, finish=False, edit=diverge)
    assert main(["report", str(tmp_path)]) == 0
    assert "cut short" in capsys.readouterr().err
    page = show(tmp_path / "report.html")
    assert page.inner_text("h1 .badge") == "Cut short"
    assert page.inner_text("tbody tr >> nth=1").split("\t")[2:5] == ["0.5", "1", "0.75"]


def test_a_limit_on_each_axis_is_held_against_components(tmp_path, show):
    def diagonal(topics):
        topics["/a/command"][:, 2:5] = [0.5, -1.0, 0.5]

    write_run(tmp_path, ["a"], steps=3, edit=diagonal, actuators={"limit": "axis"})
    assert show(write_report(tmp_path)).evaluate(f"{CHART % 'Force'}.lines[0].high[2]") == 1.0


def test_a_run_without_a_bag_has_results_only(tmp_path, show, capsys):
    (tmp_path / "scenario.yaml").write_text("step: 1.0")
    assert main(["report", str(tmp_path)]) == 2
    summary = {**summary_of(["a"], 5), "completed": False, "failure": "a diverged"}
    summary["followers"]["a"]["timing"] = {"rate_hz": 9.98, "missed_deadlines": 2}
    (tmp_path / "summary.json").write_text(json.dumps(summary), encoding="utf-16")
    page = show(write_report(tmp_path))
    assert page.locator("h2").all_inner_texts() == ["Results", "Requirements", "Loop timing"]
    assert page.inner_text("tr >> nth=-1").split() == ["a", "9.98", "–", "–", "2"]
    assert page.inner_text(".alert.bad") == "a diverged"
    assert main(["export", str(tmp_path)]) == 2
    assert "--no-record" in capsys.readouterr().err


def test_the_page_serves_other_charts(tmp_path, show):
    page = Page("study")
    bars = Chart("Spread", "cases", [1, 2, 3], [Line("n", [4, 9, 2], style="bars")], "Δv, m/s")
    dots = Chart("Cause", "m", [5, 1, 3], [Line("e", [1, 2, 3], style="points")], "mass, kg")
    (tmp_path / "x.html").write_text(page.render([page.charts([bars, dots])]), encoding="utf-8")
    shown = show(tmp_path / "x.html")
    assert all(canvas.evaluate(COLOURED) > 20 for canvas in shown.locator("canvas").all())


def test_the_command_guards_other_files(tmp_path):
    bag = (write_run(tmp_path / "run", steps=3) / "bag").rename(tmp_path / "take")
    (tmp_path / "mine.html").write_text("mine")
    before = fingerprint(tmp_path)
    assert main(["report", str(tmp_path / "absent")]) == 2
    assert main(["report", str(bag), "--out", str(tmp_path / "mine.html")]) == 2
    assert main(["report", str(bag), "--out", str(bag / "bag_0.mcap"), "--overwrite"]) == 2
    assert fingerprint(tmp_path) == before
    assert main(["report", str(bag / "bag_0.mcap")]) == 0
    assert fingerprint(tmp_path).keys() - before.keys() == {tmp_path / "take.report.html"}
