"""Run every task of every page on the sample, and take screenshots."""

import os
import shutil

import driver
from driver import choose, click, load_sample, open_planner, run, screenshot, settle, widget
from qgis import utils
from qgis.core import QgsApplication
from qgis.PyQt.QtWidgets import QDockWidget


def visit(planner, name):
    if "TIME_LIMIT" in planner.page.form.editors:
        widget(planner, "TIME_LIMIT").setValue(int(os.environ.get("DESKTOP_TIME_LIMIT", 4)))
    settle(planner)
    screenshot(f"{name}-setup")
    layer = run(planner)
    assert layer.renderer().type() == "RuleRenderer"
    screenshot(f"{name}-results")
    planner.page.results.grab().save(str(driver.FOLDER / f"{name}-whole.png"))
    if planner.page.results.run.report.exists():
        shutil.copy(planner.page.results.run.report, driver.FOLDER / f"{name}.html")
    return layer


def carry_the_fit(planner):
    planner.tabs.setCurrentIndex(0)
    page = planner.page
    choose(page.runs_bar.names, "Forecast")
    start = [row["pop_start"] for row in driver.top_layer().getFeatures()]
    layer = driver.follow(planner, page.results.schedule)
    assert [row["pop_start"] for row in layer.getFeatures()] == start
    assert page.results.outcome.tables["WORK_LIST"].column("year").values[0] == 2026
    assert widget(planner, "GROWTH").isHidden()
    screenshot("fitted-results")
    page.views.setCurrentIndex(0)
    settle(planner)
    screenshot("fitted-setup")


def scenario():
    if theme := os.environ.get("DESKTOP_THEME"):
        QgsApplication.setUITheme(theme)
    utils.iface.mainWindow().findChild(QDockWidget, "Browser").hide()
    planner = open_planner()
    screenshot("empty")
    load_sample(planner)
    for tab in range(3):
        planner.tabs.setCurrentIndex(tab)
        page = planner.page
        for index in range(page.task.count()):
            name = page.task.itemData(index)
            choose(page.task, page.task.itemText(index))
            if name == "budgetreserves":
                driver.QTest.keyClicks(widget(planner, "BUDGET"), "7000")
            elif name in ("testreserves", "testtreatments"):
                reserves = name == "testreserves"
                choose(widget(planner, "PARCELS"), "Reserve" if reserves else "Treatment schedule")
                widget(planner, "PLAN_FIELD").setField("reserve" if reserves else "period")
                widget(planner, "PLAN_FIELD").activated.emit(0)
            elif name == "exportmarxan":
                widget(planner, "FOLDER").setFilePath(str(driver.FOLDER / "marxan"))
            elif name == "zonereserves":
                light = {"zone": "Grazed", "multiplier": "0.4", "contribution": "0.5"}
                driver.type_rows(planner, "ZONE_TABLE", {"zone": "Strict"}, light)
            elif name in ("solvemarxan", "testzones"):
                continue
            layer = visit(planner, name)
            if name == "budgetreserves":
                layer.setName("For the budget")
            if "PLAN_FIELD" not in page.form.editors:  # whatever a stress test was given
                assert widget(planner, "PARCELS").currentText() == "Parcels"
    carry_the_fit(planner)
    planner.tabs.setCurrentIndex(1)
    choose(planner.page.task, "Solve a Marxan project")
    widget(planner, "INPUT_FILE").setFilePath(str(driver.FOLDER / "marxan/input.dat"))
    choose(widget(planner, "PARCELS"), "Planning units")
    widget(planner, "ID_FIELD").setField("puid")
    widget(planner, "ID_FIELD").activated.emit(0)
    visit(planner, "solvemarxan")
    click(planner.copy_button)


driver.main(scenario)
