"""Whatever is given is used, or is said to be unused. The walks here cover every reader."""

import json
from dataclasses import replace

import numpy as np
import pytest
from job_files import Ear
from layers import point, raster, refusal, squares, vector
from pairs import land, product
from pairs.cases import Case, settings_of

from robust_conservation import geodata
from robust_conservation.geodata._accounts import Account
from robust_conservation.jobs import running
from robust_conservation.options import Kind, tasks
from robust_conservation.solver import InputError
from scripts.run_sample import JOBS

# These hold no rows of their own: a fit is checked entry by entry, and a result is one of ours.
_WHOLE = {"FIT_FILE", "LAST_PLAN"}
_STRAY_ROW = "Checked by the ranger on the day before the meeting."


def cases_that_read():
    """For each option that reads rows: a case of the first task that has it, with its source."""
    cases = {}
    for task in tasks.PLANNING:
        for setting in settings_of(task):
            option = task.options[setting.option]
            source = setting.value[0] if isinstance(setting.value, list) else setting.value
            reads = option.is_layer or option.kind is Kind.FILE
            if reads and not isinstance(source, land.Raster) and option.name not in _WHOLE:
                key = f"{task.group}:{setting.name}"
                cases.setdefault(key, (Case(task, (setting,)), source))
    return cases


CASES = cases_that_read()


def checked(task, values, tmp_path):
    """The warnings and the statements of a check of the inputs."""
    job = replace(product._job(task, values, str(tmp_path)), check_only=True)
    outcome = running.perform(job, Ear(), product._MEMORY)
    return outcome.findings.warnings, outcome.statements


def with_strays(source):
    """The table or layer with a column that means nothing, and a row that belongs nowhere."""
    if isinstance(source, land.Table):
        columns = {name: [*cells, None] for name, cells in source.columns.items()}
        next(iter(columns.values()))[-1] = _STRAY_ROW
        rows = len(next(iter(columns.values())))
        return land.Table(source.name, {**columns, "stray": ["kept"] * (rows - 1) + [None]})
    fields = {name: [*cells, cells[0]] for name, cells in source.fields.items()}
    count = len(source.parcels)
    return replace(
        source,
        parcels=[*source.parcels, 1],
        shares=source.shares and [*source.shares, 0.5],
        fields={**fields, "stray": ["kept"] * (count + 1)},
        offsets=np.array([0] * count + [1e5]),
    )


def test_the_walk_covers_every_option_that_reads_rows():
    reading = {
        option.name
        for task in tasks.PLANNING
        for option in task.options.values()
        if option.kind in (Kind.VECTOR, Kind.OVERLAY, Kind.FILE) or option.holds_records
    }
    assert reading - _WHOLE - {"PARCELS"} == {case.settings[0].option for case, _ in CASES.values()}


@pytest.mark.parametrize("name", CASES)
def test_every_reader_tells_of_a_stray_column_and_a_stray_row(name, tmp_path):
    case, source = CASES[name]
    option = case.task.options[case.settings[0].option]
    clean_warnings, clean = checked(case.task, case.values(), tmp_path)
    assert not [text for text in clean_warnings if "Left out" in text or "not used" in text]
    if isinstance(source, land.Project):
        strays = [table.name for table in source.files.values()]
        changed = replace(source, files={key: with_strays(x) for key, x in source.files.items()})
    else:
        strays = [source.name]
        changed = with_strays(source)
    values = {**case.values(), option.name: [changed] if option.many else changed}
    warnings, statements = checked(case.task, values, tmp_path)
    for stray in strays:
        (before,), (after,) = ([x for x in each if x.name == stray] for each in (clean, statements))
        assert (after.given, after.used) == (before.given + 1, before.used)
        assert "stray" in after.unused_columns
        if not isinstance(source, land.Layer):
            assert f"The column 'stray' of '{stray}' is not used." in " ".join(warnings)
            assert f"Left out of '{stray}': 1 row" in " ".join(warnings)


@pytest.mark.parametrize("task", tasks.PLANNING, ids=lambda task: task.id)
def test_each_layer_and_file_of_every_setting_is_read_and_wholly_accounted_for(task, tmp_path):
    first_of_group = next(each for each in tasks.PLANNING if each.group == task.group)
    for setting in settings_of(task):
        is_new = task is first_of_group or setting.option not in first_of_group.options
        if is_new and task.options[setting.option].is_layer:
            _, statements = checked(task, Case(task, (setting,)).values(), tmp_path)
            words = {tally.words for each in statements for tally in each.tallies}
            assert setting.option in {each.option for each in statements}
            assert not words & {"read", "that nothing uses", "not used in this run"}, setting.name


def test_what_a_reader_says_nothing_of_is_reported():
    heard = []
    account = Account("t.csv", heard.append)
    account.open("row", [2, 3], ["a"], place="line", matters=lambda _: True)
    account.use(np.array([True, False]))
    account.settle()
    assert heard == [
        "Left out of 't.csv': 1 row that nothing uses (line 3). Check that it belongs there.",
        "The column 'a' of 't.csv' is not used.",
    ]


@pytest.mark.parametrize("name", ["DISCOUNT", "DAMAGE_FIELD", "HOST_RASTER"])
def test_an_option_that_no_code_takes_is_reported(monkeypatch, name):
    task = tasks.SCHEDULE_TREATMENTS
    (setting,) = (each for each in settings_of(task) if each.option == name)
    usual = running.Run.__getitem__
    monkeypatch.setattr(
        running.Run,
        "__getitem__",
        lambda run, option: option.default if option.name == name else usual(run, option),
    )
    (warning,) = product.run_job(task, Case(task, (setting,)).values()).warnings
    assert f"'{task.options[name].label}'" in warning


def test_the_sample_gets_no_warning_about_its_inputs(run):
    for algorithm in ("selectreserves", "scheduletreatments"):
        given = {
            name: json.loads(json.dumps(x, default=str)) for name, x in JOBS[algorithm].items()
        }
        result = run(algorithm, **{**given, "GAP": 0.5}, INPUTS="memory:")
        assert result.warnings == ""
        assert result.column("given", "INPUTS") == result.column("used", "INPUTS")


def test_a_parcel_layers_columns_are_listed_and_only_a_telling_one_is_warned_of(run, tmp_path):
    parcels = vector(squares(2), v=[1, 2], owner=["a", "b"], locked_in=[0, 1], locked_out=[0, 0])
    report = tmp_path / "report.html"
    result = run(
        "selectreserves", PARCELS=parcels, VALUE_FIELDS=["v"], INPUTS="memory:", REPORT=str(report)
    )
    assert result.column("unused", "INPUTS") == ["owner, locked_in, locked_out"]
    assert result.warnings.count("\n") == 1
    assert "choose it as 'Locked in, by field'" in result.warnings
    assert "Not used: owner, locked_in, locked_out." in report.read_text("utf-8")


def test_further_bands_of_a_cost_raster_are_warned_of(run, tmp_path):
    costs = raster(tmp_path / "c.tif", [[[1, 2]], [[9, 9]]])
    given = {"PARCELS": vector(squares(2), v=[1, 1]), "VALUE_FIELDS": ["v"], "COST_RASTER": costs}
    assert "1 band after the first" in run("selectreserves", **given).warnings


def targets(rows, names):
    heard = []
    table = geodata.read_targets(rows, names, warn=heard.append)
    return table.targets(np.full(len(names), 100.0), 0.3).tolist(), " ".join(heard)


def test_a_number_is_a_name_wherever_features_are_named_by_numbers():
    found, heard = targets([["feature", "share"], [1, 1], ["020", 0.5]], ["10", "20"])
    assert found == [30, 50]
    assert "No feature is called '1'" in heard
    assert targets([["feature", "share"], ["#1", 1]], ["10", "20"]) == ([100, 30], "")


def test_marxans_own_layout_goes_by_id_or_by_name():
    rows = [["id", "prop", "target", "spf", "name"], [7, 0.1, 99, 1, "owl"], [1, -1, 4, 1, "frog"]]
    assert targets(rows, ["1", "7"]) == ([4, 10], "")
    assert targets(rows, ["Owl", "Frog"]) == ([10, 4], "")


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([["A*", "", 0.1], ["a*", "", 0.2]], "the rule 'a\\*' twice, on lines 2 and 3"),
        ([["Ash", "tree"], ["", "tree", 0.1], ["", "Tree", 0.2]], "the group 'Tree' twice"),
        ([["Ash", "", 0.1], ["Aspem", "", 0.2]], "Did you mean 'Aspen'"),
    ],
)
def test_a_rule_given_twice_or_a_slip_is_refused(rows, words):
    with pytest.raises(InputError, match=words):
        targets([["feature", "group", "share"], *rows], ["Ash", "Aspen"])


def totals(run, tmp_path, text, ids=(1, 2, 100_000)):
    (tmp_path / "t.csv").write_text(text)
    given = {"PARCELS": vector(squares(3), key=list(ids)), "ID_FIELD": "key"}
    result = run("selectreserves", **given, AMOUNT_TABLE=str(tmp_path / "t.csv"))
    found = dict(zip(result.column("feature", "TARGETS"), result.column("total", "TARGETS")))
    return found, result.warnings


@pytest.mark.parametrize(
    "text",
    [
        '"","pu","species","amount"\n"1",1,7,2\n"2",1e+05,7.0,3\n"3",2,"owl",4\n',
        '"pu" "species" "amount"\n"1" 1 "07" 2\n"2" 1e+05 "7" 3\n"3" 2 "owl" 4\n',
        ",pu,species,amount\n0,1.0,7,2.0\n1,100000.0,7,3.0\n2,2.0,owl,4.0\n",
        "puid,7,owl\n1,2,NA\n2,,4\n100000,3,0\n",
        "id\t7\towl\n1\t2\t\n2\t\t4\n100000\t3\t\n",
    ],
)
def test_amounts_as_r_pandas_and_spreadsheets_write_them(run, tmp_path, text):
    assert totals(run, tmp_path, text) == ({"7": 5, "owl": 4}, "")


def test_ids_that_may_be_off_by_one_are_refused(run, tmp_path):
    with pytest.raises(Exception, match="Either it counts from 1"):
        totals(run, tmp_path, "pu,species,amount\n1,a,1\n3,a,1\n", ids=(0, 1, 2))


def test_marxans_columns_go_by_their_headings(tmp_path):
    files = {
        "pu": "id,cost\n1,1\n2,2\n",
        "spec": "id,prop,spf\n1,1,1\n2,1,0\n",
        "puvspr": "puid,species,amount\n2,1,4\n1,2,3\n",
        "bound": '"","id1","id2","boundary"\n"1",1,2,10\n',
    }
    for name, text in files.items():
        (tmp_path / f"{name}.dat").write_text(text)
    (tmp_path / "input.dat").write_text("INPUTDIR .\nBLM 1\nBOUNDNAME bound.dat\n")
    heard = []
    problem = geodata.read_marxan(tmp_path / "input.dat", heard.append).problem
    assert problem.amounts.toarray().tolist() == [[0, 4], [3, 0]]
    assert (problem.targets.tolist(), problem.adjacency.lengths.tolist()) == ([4, 0], [10])
    assert ["by their headings" in heard[0], "spf of 0 for 2" in heard[1], len(heard)] == [1, 1, 2]


def zoned(tmp_path, text):
    (tmp_path / "zones.csv").write_text(text)
    return {"ZONE_TABLE": str(tmp_path / "zones.csv"), "ALPHA": 0, "GAP": 0, "TRIALS": 1}


def test_a_zoning_is_tested_by_its_zones_names_whatever_their_order(run, tmp_path):
    parcels = vector(squares(2), v=[1, 1], cost=[1, 2])
    given = {"VALUE_FIELDS": ["v"], "COST_FIELD": "cost", "TARGET": 0.5}
    plan = run(
        "zonereserves", PARCELS=parcels, **given, **zoned(tmp_path, "zone,multiplier\n2,1\n1,5\n")
    )
    swapped = zoned(tmp_path, "zone,multiplier\n1,5\n2,1\n")
    tested = run("testzones", PARCELS=plan.layer(), PLAN_FIELD="zone", **given, **swapped)
    assert tested["COST"] == plan["COST"] == 1


def test_a_zones_cost_may_be_missing_where_it_is_not_allowed(run, tmp_path):
    parcels = vector(squares(2), v=[1, 1], planting=[None, 3], cleared=[0, 1])
    given = {"PARCELS": parcels, "VALUE_FIELDS": ["v"]}
    table = "zone,cost,allowed\nRestore,planting,cleared\n\nAs agreed in May\n"
    result = run("zonereserves", **given, **zoned(tmp_path, table))
    assert result["COST"] == 3
    assert "1 row taken for a remark (line 4)" in result.warnings
    anywhere = zoned(tmp_path, "zone,cost\nRestore,planting\n")
    assert "is empty for parcel 1" in refusal("zonereserves", **given, **anywhere)


def test_members_are_matched_by_name(run):
    members = {
        "owl_wet": [1],
        "owl_dry": [0.5],
        "frog_dry": [0.5],
        "frog_wet": [1],
        "frog_hot": [1],
    }
    given = {"PARCELS": vector(squares(1), owl=[1], frog=[1], **members), "RANGE_SOURCE": 2}
    given.update(VALUE_FIELDS=["owl", "frog"], TARGET=0.9, PLAN_PARCELS="1", TRIALS=1)
    assert run("testreserves", **given, RANGE_FIELDS=list(members)[:4])["MEMBERS_MISSED"] == 1
    unlike = ["owl_wet", "owl_dry", "frog_hot", "frog_wet"]
    assert "only one of them has dry, hot" in refusal("testreserves", **given, RANGE_FIELDS=unlike)


def test_the_planner_shows_what_was_read_and_lets_each_guess_be_changed(desk):
    spots = [point(50, 50), point(150, 50), point(250, 50), point(950, 50)]
    seen = vector(
        spots, kind="Point", result=["present", "absent", "absent", "absent"], code=list("abba")
    )
    desk.choose(PARCELS=vector(squares(6)).id(), OCCUPANCY_POINTS=seen.id(), SPREAD_DISTANCE=10.0)

    def view():
        desk.settle()
        return desk.page.form.readings["OCCUPANCY_POINTS"].views[0]

    def counts():
        return [tally.text for tally in view().statement.tallies]

    def choose_result(column):
        box = view().lists["STATUS_FIELD"]
        box.setCurrentIndex(box.findData(column))
        box.activated.emit(box.currentIndex())

    assert counts() == ["1 found it", "2 did not find it", "1 outside the parcels"]
    assert view().lists["STATUS_FIELD"].currentText() == "result (a guess)"
    view().counts.linkActivated.emit("1")
    assert sorted(seen.selectedFeatureIds()) == [2, 3]
    assert desk.page.form.editors["STATUS_FIELD"].widget.isHidden()
    view().ticks["present"].click()
    assert view().ticks["present"].isChecked()
    view().ticks["absent"].click()
    assert counts() == ["3 found it", "1 outside the parcels"]
    choose_result(None)
    assert desk.page.set_up.parameters()["IGNORED_FIELDS"] == "result"
    assert "STATUS_FIELD" not in view().lists
    view().counts.linkActivated.emit("more")
    choose_result("code")
    view().ticks["b"].click()
    assert counts() == ["2 found it", "1 did not find it", "1 outside the parcels"]
    made = desk.new_run(desk.planner.run)
    assert [row["pop_start"] for row in made.layer().getFeatures()] == [0, 1, 1, 0, 0, 0]
    assert "4 records: 2 found it; 1 did not find it." in desk.words()


def test_what_was_said_of_one_layers_columns_does_not_pass_to_the_next(desk):
    spots = [point(50, 50), point(150, 50)]
    first = vector(spots, kind="Point", size=[2, 3], a_seen=["yes", "no"], b_seen=["yes", "yes"])
    second = vector(spots, kind="Point", stems=[4, 5])
    desk.choose(PARCELS=vector(squares(6)).id(), OCCUPANCY_POINTS=first.id(), SPREAD_DISTANCE=10.0)
    desk.choose(COUNT_FIELD="size", COUNT_UNIT=2)
    desk.settle()
    box = desk.page.form.readings["OCCUPANCY_POINTS"].views[0].lists["STATUS_FIELD"]
    box.setCurrentIndex(0)
    box.activated.emit(0)
    assert desk.page.set_up.parameters()["IGNORED_FIELDS"] == "a_seen; b_seen"
    desk.choose(OCCUPANCY_POINTS=second.id())
    given = desk.page.set_up.parameters()
    assert [given.get(x) for x in ("COUNT_FIELD", "COUNT_UNIT", "IGNORED_FIELDS")] == [
        None,
        0,
        None,
    ]


def test_the_planner_makes_parcels_from_records(desk):
    seen = vector([point(0, 0), point(900, 50), point(400, 800)], kind="Point")
    desk.page.form.refresh()
    assert desk.page.form.maker.area.currentLayer() is seen


def test_a_fit_and_a_schedule_each_keep_how_their_records_are_read(desk):
    dated = vector([point(50, 50)], kind="Point", when=[2020], outcome=["yes"])
    desk.choose_task("fitspread")
    desk.choose(PARCELS=vector(squares(6)).id(), RECORDS=dated.id())
    desk.choose(DATE_FIELD="when", STATUS_FIELD="outcome")
    desk.choose_task("scheduletreatments")
    desk.choose(OCCUPANCY_POINTS=vector([point(150, 50)], kind="Point").id(), SPREAD_DISTANCE=10.0)
    assert desk.new_run(desk.planner.run) is not None
    desk.choose_task("fitspread")
    assert desk.page.set_up.parameters()["DATE_FIELD"] == "when"
