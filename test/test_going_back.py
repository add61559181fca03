"""The real planner goes back to a run: the same problem, or a stop that names what is gone."""

import json
import shutil
import zipfile
from pathlib import Path

import pytest
from layers import NORTH, WEST, point, raster, saved, squares, vector
from osgeo import gdal
from qgis import utils
from qgis.core import QgsDataProvider, QgsGeometry, QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import QCoreApplication, QTimer
from qgis.PyQt.QtWidgets import QApplication
from walks.valley import place_of
from walks.walk import by_place

from robust_conservation.ui.run import Run
from scripts.run_sample import SAMPLE


def add(layer):
    return QgsProject.instance().addMapLayer(layer)


@pytest.fixture
def parcels(desk, tmp_path):
    """Six in a row, as a shapefile, of which the two cheapest meet the target."""
    made = vector(squares(6), cost=[9, 8, 1, 7, 2, 6], frog=[1] * 6, lot=list("abcdef"))
    parcels = add(QgsVectorLayer(saved(made, tmp_path / "lots.shp"), "lots"))
    desk.project.removeMapLayer(made)
    assert desk.project.write(str(tmp_path / "p.qgs"))
    desk.planner.tabs.setCurrentIndex(1)
    desk.choose(PARCELS=parcels.id(), COST_FIELD="cost", VALUE_FIELDS=["frog"], ALPHA=0.0, GAP=0.0)
    return parcels


def reserve(run):
    return sorted(column for (column, _), chosen in by_place(run, "reserve").items() if chosen)


def solve(desk):
    return desk.new_run(desk.planner.run)


def repeat(desk, run):
    return desk.new_run(lambda: desk.page.runs_bar.repeat_wanted.emit(run))


def edit(layer, change):
    assert layer.startEditing()
    assert change(layer)
    assert layer.commitChanges()


def lock_in(desk, layer, column):
    layer.selectByIds([x.id() for x in layer.getFeatures() if place_of(x)[0] == column])
    desk.page.locks.refresh()
    desk.page.locks.lock_in.click()


def test_locks_and_a_stress_test_stay_on_their_parcels_when_a_shapefile_renumbers(desk, parcels):
    lock_in(desk, parcels, 3)
    assert reserve(solve(desk)) == [2, 3]
    edit(parcels, lambda layer: layer.deleteFeature(0))
    tested = desk.new_run(desk.page.results.stress.click)
    assert reserve(tested) == [2, 3]
    assert "has changed since the plan: 'lots' (Parcels)" in desk.words()
    assert reserve(solve(desk)) == [2, 3]


def test_changes_by_hand_become_locks_on_the_same_parcels(desk, parcels):
    solve(desk)
    desk.page.results.work._flip(2)
    desk.page.results.work._flip(1)
    edit(parcels, lambda layer: layer.deleteFeature(0))
    assert reserve(desk.new_run(desk.page.results.work.solve.click)) == [1, 4]


def test_a_locked_parcel_that_is_gone_stops_the_run_until_it_is_given_up(desk, parcels):
    desk.choose(LABEL_FIELD="lot")
    lock_in(desk, parcels, 1)
    parcels.startEditing()
    parcels.deleteFeature(1)
    assert solve(desk) is None
    assert "'lots' lacks these parcels, locked by hand: b. They were deleted" in desk.complaints()
    parcels.rollBack()
    assert reserve(solve(desk)) == [1, 2]
    edit(parcels, lambda layer: layer.deleteFeature(1))
    assert solve(desk) is None
    desk.page.form.go_on.click()
    assert reserve(solve(desk)) == [2, 4]


def test_with_ids_a_lock_outlives_a_new_shape(desk, parcels):
    desk.choose(ID_FIELD="lot")
    lock_in(desk, parcels, 1)
    moved = QgsGeometry.fromWkt(squares(8)[7])
    edit(parcels, lambda layer: layer.changeGeometry(1, moved))
    assert reserve(solve(desk)) == [2, 7]


def test_locks_and_plans_are_found_in_a_reprojected_copy(desk, parcels, tmp_path):
    lock_in(desk, parcels, 3)
    solve(desk)
    gdal.VectorTranslate(
        copy := str(tmp_path / "degrees.gpkg"), parcels.source(), dstSRS="EPSG:4326"
    )
    parcels.setDataSource(copy, "lots", "ogr", QgsDataProvider.ProviderOptions())
    parcels.setCrs(parcels.dataProvider().crs())
    for action in (desk.page.results.stress.click, desk.planner.run):
        rows = desk.new_run(action).layer().getFeatures()
        assert [row["lot"] for row in rows if row["reserve"]] == ["c", "d"]


def test_solving_again_keeps_the_task_of_the_run_on_show(desk, parcels):
    cheapest = solve(desk)
    desk.choose_task("budgetreserves")
    desk.choose(BUDGET=1.5)
    within_budget = solve(desk)
    desk.show(cheapest)
    tested = desk.new_run(desk.page.results.stress.click)
    for run, expected in ((within_budget, [2]), (tested, [2, 4])):
        desk.show(run)
        assert reserve(desk.new_run(desk.page.locks.solve_wanted.emit)) == expected


def test_solving_again_says_that_the_locks_of_another_run_are_not_used(desk, parcels):
    plain = solve(desk)
    parcels.selectByIds([1])
    desk.page.locks.lock_in.click()
    desk.new_run(desk.page.locks.solve_wanted.emit)
    warn = utils.iface.messageBar().pushWarning
    warn.assert_not_called()
    desk.show(plain)
    desk.new_run(desk.page.locks.solve_wanted.emit)
    assert "goes on with its own locks" in warn.call_args.args[1]


def test_a_project_that_a_script_reads_fills_the_form(desk, parcels, tmp_path):
    desk.choose(TARGET=0.42)
    project = QgsProject.instance()
    assert project.write(str(tmp_path / "scripted.qgz"))
    assert project.read(str(tmp_path / "scripted.qgz"))
    QCoreApplication.processEvents()
    assert desk.page.form.choices.values["TARGET"] == 0.42


def test_parcels_can_be_made_from_parcels_that_were_made(desk):
    area = add(QgsVectorLayer(str(SAMPLE / "parcels.gpkg"), "island"))
    hectares = sum(row.geometry().area() for row in area.getFeatures()) / 1e4
    for name in ("Parcels", "Parcels 2"):
        desk.page.parcels_wanted.emit(
            {"AREA": area.id(), "COUNT": 500 if name == "Parcels" else 1000}
        )
        desk.settle()
        area = desk.page.form.editors["PARCELS"].widget.currentLayer()
        assert area.name() == name
        assert sum(x.geometry().area() for x in area.getFeatures()) / 1e4 == pytest.approx(hectares)


def test_a_locked_cell_keeps_its_place_on_a_larger_cost_raster(desk, tmp_path):
    small = add(QgsRasterLayer(raster(tmp_path / "a.tif", [[5, 9, 1]]), "small"))
    grid = [WEST - 100, 100, 0, NORTH, 0, -100]
    large = add(QgsRasterLayer(raster(tmp_path / "b.tif", [[7, 5, 9, 1]], grid), "large"))
    owl = add(QgsRasterLayer(raster(tmp_path / "c.tif", [[1, 1, 1]]), "owl"))
    desk.planner.tabs.setCurrentIndex(1)
    desk.choose(COST_RASTER=small.id(), VALUE_RASTERS=[owl.id()], ALPHA=0.0)
    first = solve(desk)
    desk.settle()
    lock_in(desk, first.layer(), 1)
    desk.choose(COST_RASTER=large.id())
    assert (reserve(first), reserve(solve(desk))) == ([2], [1])


def test_a_renamed_field_stops_the_form_and_a_repeat_and_area_never_becomes_the_cost(desk, parcels):
    first = solve(desk)
    edit(parcels, lambda layer: layer.renameAttribute(0, "price"))
    for attempt in (lambda: repeat(desk, first), lambda: solve(desk)):
        assert attempt() is None
        assert "The field 'cost', chosen as " in desk.complaints()
    desk.choose(COST_FIELD="price")
    assert reserve(solve(desk)) == [2, 4]


def test_a_chosen_species_never_becomes_all_of_them(desk, parcels):
    places = [point(50, 50), point(150, 50), point(250, 50)]
    seen = vector(places, kind="Point", title="seen", species=["Ulex", "Rubus", "Rubus"])
    desk.planner.tabs.setCurrentIndex(0)
    desk.choose(PARCELS=parcels.id(), OCCUPANCY_POINTS=seen.id(), SPECIES="Ulex", PERIODS=1)
    edit(seen, lambda layer: layer.renameAttribute(0, "plant"))
    assert solve(desk) is None
    assert "'Ulex' is chosen, but 'seen' has no field" in desk.complaints()
    desk.choose(SPECIES_FIELD="plant")
    assert sum(by_place(solve(desk), "pop_start").values()) == 1


def test_a_repeat_stops_where_a_value_has_changed_and_run_then_uses_it(desk, parcels):
    first = solve(desk)
    edit(parcels, lambda layer: layer.changeAttributeValue(2, 0, 50))
    assert repeat(desk, first) is None
    desk.settle()
    assert "its data has changed: 'cost' (" in desk.complaints()
    assert reserve(solve(desk)) == [4, 5]


def test_a_repeat_stops_where_a_guessed_column_of_records_has_changed(desk, parcels):
    places = [point(50, 50), point(150, 50)]
    seen = vector(places, kind="Point", title="seen", result=["present", "absent"])
    desk.planner.tabs.setCurrentIndex(0)
    desk.choose(PARCELS=parcels.id(), OCCUPANCY_POINTS=seen.id(), PERIODS=1)
    first = solve(desk)
    edit(seen, lambda layer: layer.changeAttributeValue(2, 0, "present"))
    assert repeat(desk, first) is None
    desk.settle()
    assert "its data has changed: 'seen' (" in desk.complaints()
    first.digests["OCCUPANCY_POINTS"] = "0123456789abcdef01234567"  # As format 2 holds it
    assert sum(by_place(repeat(desk, first), "pop_start").values()) == 2


def test_a_raster_keeps_its_own_target_when_it_is_renamed_and_added_again(desk, parcels, tmp_path):
    file = raster(tmp_path / "birds.tif", [[1, 0, 0, 0, 0, 1]])
    owl = add(QgsRasterLayer(file, "owl"))
    desk.choose(VALUE_RASTERS=[owl.id()])
    desk.settle()
    model = desk.page.form.targets.model
    model.setData(model.index(model.names.index("owl"), 2), "100%")
    first = solve(desk)
    owl.setName("Ninox")
    desk.project.removeMapLayer(owl)
    assert solve(desk) is None
    assert "The layer 'Ninox', chosen as " in desk.complaints()
    add(QgsRasterLayer(file, "boobook"))
    assert [reserve(x) for x in (first, solve(desk), repeat(desk, first))] == [[0, 5]] * 3
    desk.choose(VALUE_RASTERS=[])
    desk.settle()
    desk.page.views.setCurrentIndex(0)
    assert "not used, since no feature has their name now: boobook." in desk.words()


@pytest.mark.parametrize(
    ("answer", "runs", "is_replaced"),
    [(None, 1, False), ("Leave them", 2, False), ("Replace", 2, True)],
)
def test_a_colleagues_output_is_replaced_only_if_the_user_says_so(
    desk, parcels, tmp_path, answer, runs, is_replaced
):
    desk.choose(OUTPUT=str(file := tmp_path / "board.csv"))
    solve(desk)
    assert desk.project.write()
    desk.open(tmp_path / "p.qgs")
    file.write_text("edited since")
    desk.answer = answer
    repeat(desk, desk.runs[0])
    assert str(file) in desk.questions[0]
    assert (len(desk.runs), file.read_text() != "edited since") == (runs, is_replaced)


def test_a_run_still_shows_its_own_plan_after_the_next_one_took_its_file(desk, parcels, tmp_path):
    desk.choose(OUTPUT=str(tmp_path / "plan.gpkg"))
    first = solve(desk)
    desk.choose(TARGET=0.5)
    solve(desk)
    assert not desk.questions
    assert sum(row["reserve"] for row in first.layer().getFeatures()) == 2


def test_a_table_that_the_user_added_to_an_output_is_not_lost_unasked(desk, parcels, tmp_path):
    desk.choose(OUTPUT=str(file := tmp_path / "out.gpkg"))
    solve(desk)
    gdal.VectorTranslate(str(file), parcels.source(), layerName="notes", accessMode="update")
    assert solve(desk) is None
    assert "with its tables notes" in desk.questions[0]


def test_a_repeat_asks_even_about_a_file_that_this_user_named(desk, parcels, tmp_path):
    desk.choose(OUTPUT=str(tmp_path / "out.csv"))
    assert repeat(desk, solve(desk)) is None
    assert len(desk.questions) == 1


def test_no_output_takes_the_place_of_a_kept_plan(desk, parcels):
    first = solve(desk)
    desk.choose(TARGET=0.5, OUTPUT=str(first.folder / "plan.gpkg"))
    assert solve(desk) is None
    assert "is in the folder of a kept run" in desk.complaints()
    assert reserve(first) == [2, 4]


def test_a_plan_that_was_edited_in_its_layer_is_not_tested_as_if_it_were_not(desk, parcels):
    layer = solve(desk).layer()
    edit(layer, lambda x: x.changeAttributeValue(1, x.fields().indexOf("reserve"), 1))
    assert desk.new_run(desk.page.results.stress.click) is None
    assert "Parcels that differ from this run's plan: 1." in desk.complaints()


def test_going_back_to_a_run_on_a_selection_plans_that_selection(desk, parcels):
    desk.page.form._select_only(True)
    parcels.selectByIds([0, 1, 3])
    first = solve(desk)
    for go_back in (
        lambda: desk.page.runs_bar.repeat_wanted.emit(first),
        lambda: desk.page.results.stress.click(),
        desk.page.locks.solve_wanted.emit,
    ):
        desk.show(first)
        parcels.selectByIds([2, 4])
        assert by_place(desk.new_run(go_back), "reserve") == {(0, 0): 0, (1, 0): 0, (3, 0): 1}


def test_a_filter_that_hides_a_locked_parcel_stops_the_run(desk, parcels):
    desk.choose(LABEL_FIELD="lot")
    lock_in(desk, parcels, 0)
    assert parcels.setSubsetString("cost < 9")
    assert solve(desk) is None
    assert "locked by hand: a. Its filter may hide them." in desk.complaints()
    assert parcels.setSubsetString("cost > 1")
    assert reserve(solve(desk)) == [0, 4]


def test_next_year_finds_its_parcels_and_last_years_plan_after_save_as(desk, parcels, tmp_path):
    desk.planner.tabs.setCurrentIndex(0)
    desk.choose(PARCELS=parcels.id(), OCCUPANCY_FIELD="cost", CAPACITY=1, PERIODS=1, STRENGTH=0.0)
    first = solve(desk)
    edit(parcels, lambda layer: layer.deleteFeature(2))
    QTimer.singleShot(100, lambda: QApplication.activeModalWidget().accept())
    rolled = desk.new_run(desk.page.results.next_period.click)
    assert by_place(rolled, "pre_treat") == {(n, 0): int(n == 0) for n in (0, 1, 3, 4, 5)}
    desk.project.removeMapLayer(first.layer())
    desk.show(first)
    (tmp_path / "copy").mkdir()
    assert desk.project.write(str(tmp_path / "copy/q.qgs"))
    assert by_place(repeat(desk, rolled), "pop_start") == by_place(rolled, "pop_start")
    desk.show(first)
    desk.page.runs_bar.more.menu().actions()[-1].trigger()
    assert f"could no longer be repeated or tested: {rolled.name}" in desk.questions[0]


def test_a_run_of_another_window_is_listed_and_keeps_its_name_to_itself(desk, parcels):
    folder = solve(desk).folder
    other = Run.read(shutil.copytree(folder, folder.with_name(f"{folder.name[:-4]}0000")))
    other.rename("Reserve 2")
    solve(desk)
    assert sorted(run.name for run in desk.runs) == ["Reserve", "Reserve 2", "Reserve 3"]


def zeros(file):
    file.write_bytes(bytes(file.stat().st_size))


def one_byte_changed(file):
    content = bytearray(file.read_bytes())
    content[len(content) // 2] ^= 1
    file.write_bytes(content)


@pytest.mark.parametrize(
    ("name", "harm"),
    [
        ("outcome.arrays", zeros),
        ("outcome.arrays", one_byte_changed),
        ("outcome.json", one_byte_changed),
        ("outcome.json", Path.unlink),
        ("plan.gpkg", zeros),
    ],
)
def test_damaged_results_are_named_and_the_run_can_be_repeated(desk, parcels, tmp_path, name, harm):
    lock_in(desk, parcels, 3)
    folder = solve(desk).folder
    assert desk.project.write()
    desk.project.clear()
    harm(folder / name)
    desk.open(tmp_path / "p.qgs")
    desk.show(desk.runs[0])
    assert desk.page.results is None
    assert str(folder / name) in desk.complaints()
    assert reserve(repeat(desk, desk.runs[0])) == [2, 3]


def test_a_run_that_another_window_deleted_says_so_at_the_next_click(desk, parcels):
    run = solve(desk)
    desk.project.removeMapLayer(run.layer())
    shutil.rmtree(run.folder)
    results = desk.page.results
    for action in (lambda: results.work._flip(0), results.print_layout.click, results.stress.click):
        action()
        assert "plan.gpkg' is missing or damaged" in desk.words()
    assert not run.folder.exists()


def test_a_damaged_setting_is_named_and_the_others_are_kept(desk, parcels):
    stored = json.loads(desk.project.readEntry("robust_conservation", "planner")[0])
    stored["values"]["reserves"]["TARGET"] = "a third"
    desk.project.writeEntry("robust_conservation", "planner", json.dumps(stored))
    assert desk.project.write()
    desk.open(desk.project.fileName())
    assert "must be chosen anew: TARGET." in desk.planner.status.text()
    assert reserve(solve(desk)) == [2, 4]


# What release 7adabca found in each run of the project that it saved.
RELEASED = {
    "Forecast": ("FITTED_EXPONENT", 6.937205),
    "Treatment schedule": ("OBJECTIVE", 21.411479),
    "Reserve": ("COST", 131.4375),
    "Frontier plan": ("COST", 125.875),
    "Zones": ("COST", 102.325),
}


@pytest.fixture
def valley(desk, tmp_path):
    with zipfile.ZipFile(Path(__file__).with_name("released") / "valley-7adabca.zip") as archive:
        archive.extractall(tmp_path)
    desk.open(tmp_path / "valley/valley.qgs")
    return {run.name: run for run in desk.runs}


@pytest.mark.parametrize("name", RELEASED)
def test_each_run_of_release_7adabca_opens_and_repeats(desk, valley, name):
    assert (list(valley), desk.planner.status.text()) == (list(RELEASED), "")
    assert all(layer.isValid() for layer in desk.project.mapLayers().values())
    returned, value = RELEASED[name]
    desk.show(first := valley[name])
    assert desk.page.results.outcome.values[returned] == pytest.approx(value)
    assert desk.page.results.charts
    assert first.report.exists()
    written = json.loads((first.folder / "outcome.json").read_text())["findings"]["summary"]
    assert desk.page.results.headline.text() == written[0]
    assert all(sentence in desk.words() for sentence in written)
    again = repeat(desk, first)
    assert again.outcome().values[returned] == pytest.approx(value, rel=1e-4)
    for field in {"reserve", "period", "zone"} & set(first.layer().fields().names()):
        assert by_place(again, field) == by_place(first, field)


def test_release_7adabcas_locks_edits_targets_and_typed_tables_are_whole(desk, valley):
    desk.show(valley["Reserve"])
    assert desk.page.results.work.changes() == ([0], [1])
    assert "Limits, budget and shape were not checked" in desk.words()
    assert desk.page.locks.locked.text() == "Locked by hand: 1 in, 2 out"
    form = desk.page.form
    assert form.targets.model.own == {"owl": {"share": 0.45}}
    assert form.editors["ZONE_TABLE"].grid.item(1, 0).text() == "Grazed"
    assert (
        form.editors["LIMIT_TABLE"]
        .grid.item(0, form.editors["LIMIT_TABLE"].columns.index("least"))
        .text()
        == "9"
    )
    assert solve(desk).outcome().values["COST"] == pytest.approx(102.325)
    desk.planner.tabs.setCurrentIndex(0)
    assert desk.page.locks.locked.text() == "Never to treat: 1"
    assert solve(desk).outcome().values["OBJECTIVE"] == pytest.approx(21.411479)


def test_release_7adabcas_locks_find_their_parcels_in_a_layer_that_was_sorted(
    desk, valley, tmp_path
):
    desk.project.clear()
    file = tmp_path / "valley/parcels.geojson"
    stored = json.loads(file.read_text())
    file.write_text(json.dumps({**stored, "features": stored["features"][::-1]}))
    desk.open(tmp_path / "valley/valley.qgs")
    desk.show(first := next(run for run in desk.runs if run.name == "Reserve"))
    assert by_place(repeat(desk, first), "res_state") == by_place(first, "res_state")


def test_deleting_a_fit_names_the_schedule_that_needs_it(desk, valley):
    desk.show(valley["Forecast"])
    desk.answer = "Yes"
    desk.page.runs_bar.more.menu().actions()[-1].trigger()
    assert "repeated or tested: Treatment schedule." in desk.questions[0]
    assert repeat(desk, valley["Treatment schedule"]) is None
    assert "fit.json' is no longer there" in desk.complaints()


def test_wiped_findings_of_release_7adabca_are_named(desk, valley):
    zeros(file := valley["Reserve"].folder / "outcome.arrays")
    desk.show(valley["Reserve"])
    assert f"'{file}' is damaged" in desk.complaints()
    desk.show(valley["Zones"])
    assert desk.page.results is not None


# The costs that commit 138b754 found in the runs of format 2 that it saved.
FORMAT_2 = {"Frontier plan": 7, "Reserve": 8, "Zones": 4.2}


@pytest.fixture
def meadow(desk, tmp_path):
    with zipfile.ZipFile(Path(__file__).with_name("released") / "meadow-138b754.zip") as archive:
        archive.extractall(tmp_path)
    desk.open(tmp_path / "meadow/meadow.qgs")
    return {run.name: run for run in desk.runs}


def stored_format(run):
    return json.loads((run.folder / "run.json").read_text())["format"]


@pytest.mark.parametrize("name", FORMAT_2)
def test_each_run_of_format_2_opens_and_repeats(desk, meadow, name):
    assert (list(meadow), desk.planner.status.text()) == (list(FORMAT_2), "")
    desk.show(first := meadow[name])
    written = json.loads((first.folder / "outcome.json").read_text())["findings"]
    places = [desk.words().index(sentence) for sentence in written["summary"]]
    assert desk.page.results.headline.text() == written["summary"][0]
    assert places == sorted(places)
    assert written["proof"][0] in desk.words().splitlines()
    again = repeat(desk, first)
    assert again.outcome().values["COST"] == pytest.approx(FORMAT_2[name])
    assert by_place(again, "reserve") == by_place(first, "reserve")
    first.rename("Renamed")
    assert (stored_format(first), stored_format(again)) == (2, 3)


def test_a_click_on_a_frontier_of_format_2_changes_the_words_on_the_plan_alone(desk, meadow):
    desk.show(meadow["Frontier plan"])
    results = desk.page.results
    for index, words in ((0, "Surveys would pay in 2 parcels."), (1, "This plan needs no survey.")):
        results.charts[0].picked.emit(index)
        assert results.headline.text().startswith(f"Plan {index + 1} of 2 costs")
        assert results.plan_words.text().startswith(words)
        assert "The cheapest costs 3. For 7, all targets hold" in desk.words()


def test_edits_of_format_2_are_said_to_be_unchecked_until_the_run_is_repeated(desk, meadow):
    desk.show(meadow["Reserve"])
    assert desk.page.results.work.changes() == ([0], [])
    assert "Limits, budget and shape were not checked" in desk.words()
    repeat(desk, meadow["Reserve"])
    desk.page.results.work._flip(0)
    assert "not checked" not in desk.words()
    assert "The reserve must be in one piece, and is in 2." in desk.words()


def test_a_zoning_of_format_2_goes_on_without_the_chance_and_shape_of_another_task(desk, meadow):
    desk.show(first := meadow["Zones"])
    again = desk.new_run(desk.page.locks.solve_wanted.emit)
    assert not again.parameters.get("RELIABILITY")
    assert not again.parameters.get("CONNECTED")
    assert by_place(again, "zone") == by_place(first, "zone")


def test_a_project_that_was_saved_with_changes_by_hand_can_be_saved_again(desk, parcels):
    solve(desk)
    desk.page.results.work._flip(0)
    assert desk.project.write()
    desk.open(desk.project.fileName())
    # Saving would crash on a layer that is gone from the project, and not from these settings.
    snapped = desk.project.snappingConfig().individualLayerSettings()
    assert len(snapped) == len(desk.project.mapLayers()) == 2
    assert desk.project.write()
