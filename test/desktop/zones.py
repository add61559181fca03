"""Type zones and limits into the planner, set targets by rule, and ask for each kind of safety."""

import driver
from driver import (
    choose,
    click,
    follow,
    legend,
    load_sample,
    open_planner,
    problems,
    run,
    screenshot,
    settle,
    widget,
)
from qgis import utils
from qgis.PyQt.QtWidgets import QDockWidget


def bring_up(planner, part):
    planner.page.views.setCurrentIndex(0)
    driver.pause(0.2)
    planner.page.form.parent().parent().ensureWidgetVisible(part, 0, 150)


def shown(planner, name):
    return not widget(planner, name).isHidden()


def zones(planner):
    page = planner.page
    choose(page.task, "Plan zones or actions")
    settle(planner)
    assert "is needed" in problems(planner)["ZONE_TABLE"]
    driver.type_rows(
        planner,
        "ZONE_TABLE",
        {"zone": "Strict", "share": "10%"},
        {"zone": "Grazed", "cost": "cots", "multiplier": "0,4", "contribution": "0.5"},
    )
    settle(planner)
    assert "Line 3" in problems(planner)["ZONE_TABLE"]
    driver.type_rows(planner, "ZONE_TABLE", {}, {"cost": "cost"})
    settle(planner)
    bring_up(planner, widget(planner, "ZONE_TABLE"))
    screenshot("zones-setup")
    layer = run(planner)
    assert legend(layer) == ["Strict", "Grazed", "No zone"]
    first = [row["zone"] for row in layer.getFeatures()]
    assert set(first) == {0, 1, 2}
    screenshot("zones-results")
    assert (page.results.run.folder / "zone_table.csv").exists()
    driver.type_rows(planner, "ZONE_TABLE", {}, {"contribution": "0.1"})
    page.views.setCurrentIndex(1)
    tested = follow(planner, page.results.stress)
    assert [row["zone"] for row in tested.getFeatures()] == first
    assert page.results.outcome.values["TARGETS_MET"] == 16  # by its own run's table


def limits_and_rules(planner):
    page = planner.page
    choose(page.task, "Select the cheapest reserve")
    settle(planner)
    targets = page.form.targets

    def slide(dialog):
        dialog.slides.setChecked(True)
        dialog.grab().save(str(driver.FOLDER / "rule.png"))
        dialog.accept()

    driver.in_dialog(slide)
    click(targets.rule)
    shares = [each["share"] for each in targets.model.own.values()]
    assert (len(shares), round(min(shares), 2), round(max(shares), 2)) == (8, 0.1, 0.3)
    widget(planner, "LIMIT_TABLE").parent().setCollapsed(False)
    driver.type_rows(planner, "LIMIT_TABLE", {"field": "count", "least": "90"})
    bring_up(planner, widget(planner, "LIMIT_TABLE"))
    screenshot("limits-setup")
    layer = run(planner)
    selected = [row for row in layer.getFeatures() if row["res_state"] == 1]
    spare = sum(row["reserve"] for row in layer.getFeatures()) - 90
    assert spare >= 0
    click(page.results.work.edit)
    for parcel in selected[: spare + 2]:
        driver.click_parcel(layer, parcel)
    assert "at least 90. The plan has 88, which is 2 short" in page.results.work.rules.text()
    screenshot("limit-broken")
    click(page.results.work.undo)
    page.views.setCurrentIndex(0)
    editor = page.form.editors["LIMIT_TABLE"]
    editor.grid.setCurrentCell(0, 0)
    click(editor.remove)
    assert "LIMIT_TABLE" not in page.set_up.parameters()
    targets.reset()


def safety(planner):
    page = planner.page
    assert (shown(planner, "ALPHA"), shown(planner, "RELIABILITY")) == (True, False)
    choose(page.form.how_safe, "In a set of scenarios")
    settle(planner)
    assert (shown(planner, "BETA"), shown(planner, "ENSEMBLE_RULE")) == (False, True)
    assert "Scenarios need an ensemble" in problems(planner)["RANGE_RASTERS"]
    choose(page.form.how_safe, "With a chance")
    settle(planner)
    assert (shown(planner, "ALPHA"), widget(planner, "RELIABILITY").value()) == (False, 0.95)
    bring_up(planner, widget(planner, "CORRELATION"))
    screenshot("chance-setup")
    run(planner)
    assert page.results.outcome.values["RELIABILITY_REACHED"] > 0.945
    screenshot("chance-results")
    planner.tabs.setCurrentIndex(2)
    widget(planner, "POINTS").setValue(4)
    run(planner)
    results = planner.page.results
    results.charts[0].picked.emit(0)
    assert results.keep.isEnabled()
    screenshot("chance-frontier")


def scenario():
    utils.iface.mainWindow().findChild(QDockWidget, "Browser").hide()
    planner = open_planner()
    load_sample(planner)
    planner.tabs.setCurrentIndex(1)
    widget(planner, "TIME_LIMIT").setValue(4)
    for part in (zones, limits_and_rules, safety):
        part(planner)


driver.main(scenario)
