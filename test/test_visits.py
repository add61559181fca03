"""Records as visits: their results, dates, sites, units and precision."""

import numpy as np
import pytest
from layers import NORTH, UTM, WEST, box, point, refusal, saved, squares, vector
from pyproj import Transformer
from qgis.core import QgsVectorLayer

from robust_conservation.geodata.records._dates import Order, day_of, days_of
from robust_conservation.geodata.records._sheet import _coordinate
from robust_conservation.geodata.tables._splitting import Splitter
from robust_conservation.toolbox.reading import records as record_layers

pytestmark = pytest.mark.usefixtures("run")
approx = pytest.approx
STILL = {"STRENGTH": 0, "GROWTH": 0, "ALPHA": 0, "PERIODS": 1, "CAPACITY": 0, "INPUTS": "memory:"}
SPOTS = [point(100 * column + 50, 50) for column in range(4)]
DEGREES = [
    Transformer.from_crs(UTM, 4326, always_xy=True).transform(WEST + 100 * x + 50, NORTH - 50)
    for x in range(4)
]


def points(places=range(4), **fields):
    return vector([SPOTS[place] for place in places], kind="Point", title="seen", **fields)


def schedule(run, **options):
    options.setdefault("PARCELS", vector(squares(4)))
    return run("scheduletreatments", **STILL, **options)


def start(run, records, **options):
    """Each parcel's starting population from these records, and the warnings."""
    result = schedule(run, OCCUPANCY_POINTS=records, **options)
    return result.column("pop_start"), result.warnings


@pytest.mark.parametrize(
    "fields",
    [
        {"RESULT": ["Positive", "negative", "NEG", "positive"]},
        {
            "OccStatus": ["Detected"] * 4,
            "Status": ["Treated", "Eradicated", "Negative", "Positive"],
        },
        {"detected": [1, 0, 0, 1], "trapped": ["yes", "no", "yes", "no"]},
        {"absent": [None, "yes", "x", "no"]},
        {"Aanwezig": ["ja", "nee", "neen", "Ja"]},
        {"presence_absence": ["P", "A", "A", "P"]},
    ],
)
def test_usual_results_are_read_with_no_warning(run, fields):
    assert start(run, points(**fields)) == ([1, 0, 0, 1], "")


@pytest.mark.parametrize(
    ("fields", "found", "words"),
    [
        ({"slf_present": [1, 1, 0, 1], "slf_established": [1, 0, 0, 1]}, 2, "By 'slf_present', 3"),
        ({"moths_caught": [12, 0, 0, 3]}, 2, "'moths_caught' was taken for the result"),
        ({"lab": ["detected", "not detected"] * 2}, 2, "'lab' was taken for the result"),
        ({"result": ["present", "pending", "absent", None]}, 1, "They say pending"),
        ({"Knotweed": ["Y", "N", "N", "Y"]}, 4, "'Knotweed' has 'N' for 2"),
        ({"Lymantria": [7, 0, 0, 2]}, 4, "'Lymantria' has '0' for 2"),
        ({"notes": ["by the gate", "None found", "", ""]}, 4, "'notes' has 'None found' for 1"),
        ({"outcome": ["K1", "K2", "K2", "K1"]}, 4, "'outcome' has 'K1', 'K2'"),
    ],
)
def test_doubtful_results_are_warned_of(run, fields, found, words):
    populations, warnings = start(run, points(**fields))
    assert sum(populations) == found
    assert words in warnings


def test_a_result_can_be_chosen_or_ignored(run):
    seen = points(outcome=["K1", "K2", "K3", None], status=["absent"] * 4)
    chosen = {"STATUS_FIELD": "outcome", "IGNORED_FIELDS": "status"}
    populations, warnings = start(run, seen, **chosen, PRESENT_VALUES="k1; K3")
    assert populations == [1, 0, 1, 0]
    assert warnings.count("\n") == 1
    assert "1 record with no result" in warnings
    assert start(run, seen, IGNORED_FIELDS="status; outcome") == ([1] * 4, "")
    given = {"PARCELS": vector(squares(4)), "OCCUPANCY_POINTS": seen, **chosen}
    assert "holds K1, K2, K3" in refusal("scheduletreatments", **given)
    assert "never holds 'K9'" in refusal("scheduletreatments", **given, PRESENT_VALUES="K9")


def test_a_sites_latest_visit_stands(run):
    visits = points(
        [0, 0, 0, 1, 1, 2, 2, 3],
        date=["2021-06-01", "2023-06-01", "2022-06-01", "2020", "2021", "2023", "2023", "2019"],
        n=[100, 5, 40, 9, 0, 3, 4, 60],
    )
    result = schedule(run, OCCUPANCY_POINTS=visits, COUNT_FIELD="n")
    assert (result.column("pop_start"), result.warnings) == ([5, 0, 7, 60], "")
    assert result.column("used_as", "INPUTS")[1] == "4 found it; 1 did not find it again"
    assert result.column("reason", "INPUTS")[1] == "3 replaced by a later visit"
    assert start(run, visits, COUNT_FIELD="n", SINCE_YEAR=2020) == ([5, 0, 7, 0], "")
    assert start(run, visits, COUNT_FIELD="n", IGNORED_FIELDS="date") == ([145, 9, 7, 60], "")


def test_revisits_a_few_metres_apart_need_a_site(run):
    places = [point(50, 50), point(53, 50), point(90, 90)]
    visits = {"year": [2021, 2022, 2022], "n": [100, 40, 2]}
    populations, warnings = start(run, vector(places, kind="Point", **visits), COUNT_FIELD="n")
    assert populations[0] == 142
    assert "amounts of different years" in warnings
    by_trap = vector(places, kind="Point", trap=["T1", "t1", "T2"], **visits)
    assert start(run, by_trap, COUNT_FIELD="n") == ([42, 0, 0, 0], "")
    # A name that covers far-flung places is no site.
    by_park = points([0, 3], site=["Park", "Park"], year=[2021, 2022])
    assert start(run, by_park) == ([1, 0, 0, 1], "")
    assert start(run, by_park, SITE_FIELD="site") == ([0, 0, 0, 1], "")


def test_the_order_of_day_and_month_is_doubted_only_where_it_matters(run):
    once = points([0, 1], date=["03/05/2021", "05/03/2021"])
    assert start(run, once)[1] == ""
    twice = points([0, 0], date=["03/05/2021", "05/03/2021"], n=[7, 9])
    populations, warnings = start(run, twice, COUNT_FIELD="n")
    assert populations[0] == 7
    assert "may mean 2021-05-03 or 2021-03-05" in warnings
    assert start(run, twice, COUNT_FIELD="n", DATE_ORDER=2) == ([9, 0, 0, 0], "")


@pytest.mark.parametrize(
    ("text", "day"),
    [
        ("2019-05-01/2019-06-15", 20190615),
        ("1990-2019", 20199999),
        ("2019-05", 20190599),
        ("20190501", 20190501),
        ("1.5.2019", 20190501),
        ("1-May-19", 20190501),
        ("May 1, 2019 10:30", 20190501),
        ("1 août 2019", 20190801),
        ("5.2019", 20190599),
        ("1556668800000", 20190501),
        ("0000-00-00", -1),
        ("9999-12-31", -1),
        ("2019-14-01", -2),
    ],
)
def test_dates_as_people_write_them(text, day):
    assert day_of(text) == day


def test_the_column_tells_the_order_and_its_placeholders():
    read = days_of(["3/14/2022", "4/1/2022", "1900-01-01", "1970-01-01"], Order.FIND_OUT)
    assert (read.days.tolist(), read.doubtful) == ([20220314, 20220401, -1, -1], -1)
    assert days_of(["1970-01-01", "1972-03-01"], Order.FIND_OUT).days[0] == 19700101


def test_copies_count_once_and_separate_finds_do_not(run):
    dated = {"eventDate": ["2023-06-01"] * 3}
    populations, warnings = start(run, points([0, 0, 0], occurrenceID=list("aab"), **dated))
    assert populations[0] == 2
    assert "1 record repeating another" in warnings
    assert start(run, points([0, 0, 0], sex=list("mfm"), **dated))[0][0] == 2
    assert start(run, points([0, 0, 0])) == ([3, 0, 0, 0], "")


def test_a_species_takes_its_subspecies_and_names_what_only_resembles_it(run):
    names = [
        "Planta mala",
        "Planta mala ssp. pessima",
        "Planta mala (L.) Sm.",
        "Planta mala x bona",
    ]
    populations, warnings = start(run, points(SciName=names), SPECIES="planta mala")
    assert populations == [1, 1, 1, 0]
    assert "also has Planta mala x bona" in warnings
    assert start(run, points(range(3), SciName=names[:3]))[1] == ""


def test_a_blurred_record_is_spread_and_a_sharp_one_is_not(run):
    seen = points([0, 3], coordinateUncertaintyInMeters=[28_000, 40])
    populations, warnings = start(run, seen)
    assert populations == approx([0.25, 0.25, 0.25, 1.25])
    assert "by up to 28,000 m" in warnings
    nearby, _ = start(run, points([0], off=[120]), UNCERTAINTY_FIELD="off")
    assert sum(nearby) == approx(1)
    assert nearby[0] > nearby[1] > nearby[2] == 0


def test_a_search_goes_where_a_blurred_sighting_may_lie(run):
    seen = points([0, 3], coordinateUncertaintyInMeters=[28_000, 40])
    given = {"PARCELS": vector(squares(4)), "OCCUPANCY_POINTS": seen, "STRENGTH": 0}
    search = run("plansearch", **given, BUDGET=3)
    assert search.column("chance") == approx([0.25, 0.25, 0.25, 0])
    assert search.column("effort") == approx([1, 1, 1, 0])


def test_amounts_in_several_units_are_converted_or_refused(run):
    seen = points(size=[2.0, 1, 500, 0], size_unit=["ha", "acres", "m2", "stems"])
    assert start(run, seen, COUNT_FIELD="size")[0] == approx([20_000, 4046.856, 500, 0])
    mixed = points(
        organismQuantity=[2, 30, 1, 1], organismQuantityType=["individuals", "% cover"] * 2
    )
    given = {"PARCELS": vector(squares(4)), "OCCUPANCY_POINTS": mixed}
    assert "several units" in refusal("scheduletreatments", **given, COUNT_FIELD="organismQuantity")


def test_rolling_forward_keeps_the_unit_and_the_year(run):
    parcels = vector(squares(4))
    patches = vector([box(0, 0, 20), box(100, 0, 30)])
    first = schedule(run, PARCELS=parcels, OCCUPANCY_POLYGONS=patches, START_YEAR=2024)
    rolled = {"PARCELS": parcels, "LAST_PLAN": first.layer(), "TIMELINE": "memory:"}

    def after(found, **options):
        return schedule(run, **rolled, FOUND_RECORDS=found, **options).column("pop_start")

    assert after(vector([box(0, 0, 50)])) == approx([2500, 900, 0, 0], rel=1e-3)
    assert after(points([0], area_ha=[0.1]), COUNT_FIELD="area_ha") == approx(
        [1000, 900, 0, 0], rel=1e-3
    )
    assert after(points([0, 1], result=["present", "absent"])) == approx([400, 0, 0, 0], rel=1e-3)
    stems = {"FOUND_RECORDS": points([0], stems=[7]), "COUNT_FIELD": "stems"}
    assert "cannot be converted" in refusal("scheduletreatments", **rolled, **stems)
    assert min(schedule(run, **rolled).column("year", "TIMELINE")) == 2025


def test_rolling_forward_leaves_out_what_the_last_plan_knew(run):
    parcels = vector(squares(4))
    first = schedule(run, PARCELS=parcels, OCCUPANCY_POINTS=points([0, 1]), START_YEAR=2023)
    sheet = points([0, 1, 2], result=["absent", "absent", "present"], year=[2019, 2024, 2024])
    rolled = {"PARCELS": parcels, "LAST_PLAN": first.layer(), "FOUND_RECORDS": sheet}
    result = schedule(run, **rolled)
    assert result.column("pop_start") == [1, 0, 1, 0]
    assert "1 record from before the last plan's 2023" in result.warnings
    assert schedule(run, **rolled, SINCE_YEAR=2019).column("pop_start") == [0, 0, 1, 0]
    rolled["FOUND_RECORDS"] = points([0], year=[2023])
    assert "the year of the last plan's own population" in schedule(run, **rolled).warnings


def test_a_plan_that_has_lost_its_unit_says_so(run, tmp_path):
    parcels = vector(squares(4))
    counted = {"OCCUPANCY_POINTS": points([0], area_ha=[2.0]), "COUNT_FIELD": "area_ha"}
    schedule(run, PARCELS=parcels, **counted, OUTPUT=str(tmp_path / "plan.gpkg"))
    alone = tmp_path / "mailed.gpkg"
    alone.write_bytes((tmp_path / "plan.gpkg").read_bytes())
    found = {"FOUND_RECORDS": points([0], area_m2=[20_000]), "COUNT_FIELD": "area_m2"}
    result = schedule(run, PARCELS=parcels, LAST_PLAN=str(alone), **found)
    assert "does not say in which unit" in result.warnings


@pytest.mark.parametrize(
    ("fields", "options", "first", "words"),
    [
        ({"date": ["05/06/2022", "06/05/2023", "13/05/2023", "05/13/2023"]}, {}, 3, "05/13/2023"),
        ({"season": ["2021/22", "2022/23", "2022/23", "2022/23"]}, {}, 3, ""),
        ({"_created_at": [f"202{x}-08-09 12:46:38 UTC" for x in range(4)]}, {}, 8, "may hold"),
        ({"date": [f"13/06/202{x}" for x in range(4)]}, {"DATE_ORDER": 2}, 8, "may hold"),
        ({"year": [2923, 2023, 2023, 2023]}, {}, 5, "still to come"),
        ({"unit": ["ha"] * 4}, {"COUNT_UNIT": 4}, 8, "is in ha by the layer"),
    ],
)
def test_no_date_or_unit_is_passed_over_in_silence(run, fields, options, first, words):
    seen = points([0, 0, 1, 2], count=[5, 3, 1, 1], **fields)
    populations, warnings = start(run, seen, COUNT_FIELD="count", **options)
    assert populations[0] == first
    assert words in warnings


def test_an_export_with_only_its_header_is_warned_of(run, tmp_path):
    (tmp_path / "none.csv").write_text("lon,lat,date\n")
    assert "has no records" in start(run, str(tmp_path / "none.csv"))[1]


def test_a_precision_has_the_unit_of_its_name(run):
    populations, _ = start(run, points([0], off_km=[28]), UNCERTAINTY_FIELD="off_km")
    assert populations == approx([0.25] * 4)


def fitted(run, places, **fields):
    """The parcels that a fit takes for invaded at the end. Each has two sites, 20 m apart."""
    shapes = [point(100 * (place // 2) + 40 + 20 * (place % 2), 50) for place in places]
    records = vector(shapes, kind="Point", **fields)
    result = run("fitspread", PARCELS=vector(squares(4)), RECORDS=records, FORECAST_YEARS=1)
    return result.column("pop_start"), result.warnings


def test_in_a_fit_an_empty_site_frees_only_what_no_other_find_holds(run):
    years = [2001, 2002, 2003, 2004, 2004]
    results = ["present"] * 3 + ["absent"] * 2
    assert fitted(run, [0, 2, 4, 1, 2], year=years, result=results)[0] == [1, 0, 1, 0]


def test_a_fit_goes_on_past_a_bad_date_and_a_blurred_record(run):
    dates = ["2001", "2002", "2003", "spring", "2003"]
    invaded, warnings = fitted(
        run, [0, 2, 4, 6, 7], date=dates, positional_accuracy=[1] * 4 + [900]
    )
    assert invaded == [1, 1, 1, 0]
    assert "such as 'spring'" in warnings
    assert "1 record too blurred" in warnings


def sheet(rows, separator=",", header="lon,lat,count"):
    lines = [header.replace(",", separator)]
    lines += [separator.join(map(str, [*DEGREES[place], *rest])) for place, *rest in rows]
    return "\n".join(lines) + "\n"


COUNTS = [(0, 3), (1, 0), (3, 5)]
SHEETS = {
    "title.csv": f"Knotweed survey\nCrew 2,2023\n\n{sheet(COUNTS)}",
    "commas.csv": sheet(COUNTS, ";").replace(".", ","),
    "occurrence.txt": sheet(COUNTS, "\t", "decimalLongitude,decimalLatitude,count"),
    "quote.csv": sheet(
        [(0, '"Old farm', 3), (1, 'a 2" stem', 0), (3, "", 5)], "\t", "lon,lat,where,count"
    ),
    "remark.csv": sheet(
        [(0, '"two\nlines, here"', 3), (3, "", 5)],
        header="Longitude (WGS84),Latitude (WGS84),note,count",
    ),
}


@pytest.mark.parametrize("name", SHEETS)
def test_sheets_are_read_as_they_come(run, tmp_path, name):
    (tmp_path / name).write_text(SHEETS[name], "cp1252" if name == "title.csv" else "utf-8")
    assert start(run, str(tmp_path / name), COUNT_FIELD="count") == ([3, 0, 0, 5], "")


def test_rows_that_qgis_drops_from_delimited_text_are_accounted_for(run, tmp_path):
    text = sheet([(0, '"Old farm'), (1, "Mill"), (3, "Fen")], "\t", "e,n,where") + "\t\tlost\n"
    (tmp_path / "t.csv").write_text(text)
    address = (
        f"{(tmp_path / 't.csv').as_uri()}?type=csv&delimiter=%5Ct&xField=e&yField=n&crs=EPSG:4326"
    )
    populations, warnings = start(run, QgsVectorLayer(address, "t", "delimitedtext"))
    assert populations == [1, 1, 0, 1]
    assert warnings == "Left out of 't': 1 record with no coordinates (line 5).\n"
    # The planner selects such records by their lines.
    (tmp_path / "t.csv").write_text(text.replace('"', ""))
    assert sorted(QgsVectorLayer(address, "t", "delimitedtext").allFeatureIds()) == [2, 3, 4, 5]


def test_a_large_geopackage_is_read_as_qgis_reads_a_small_one(run, tmp_path, monkeypatch):
    shapes = [SPOTS[0], None, SPOTS[0], SPOTS[2]]
    fields = {
        "date": ["2020-01-02", None, "2021-01-02", None],
        "n": [9, 1, 4, None],
        "seen": [True] * 4,
    }
    file = saved(vector(shapes, kind="Point", **fields), tmp_path / "seen.gpkg")
    small = start(run, file, COUNT_FIELD="n", BLANK_COUNT=2)
    monkeypatch.setattr(record_layers, "_MANY_POINTS", 1)
    monkeypatch.setattr(record_layers.LayerRecords, "_through_qgis", None)
    assert start(run, file, COUNT_FIELD="n", BLANK_COUNT=2) == small
    assert small[0] == [4, 0, 2, 0]


def test_too_many_records_are_refused_before_they_are_read(monkeypatch):
    monkeypatch.setattr(record_layers, "MOST_RECORDS", 3)
    given = {"PARCELS": vector(squares(4)), "OCCUPANCY_POINTS": points()}
    assert "more than the 3 records" in refusal("scheduletreatments", **given)


def test_rows_keep_their_lines_across_batches():
    lines = ["a,b\n"] * 9_999 + ['1,"two\n', 'lines"\n', '2,"open\n', "3,4\n"]
    rows = Splitter(",").rows(lines)
    assert rows.cells[-3:] == [("1", "two\nlines"), ("2", '"open'), ("3", "4")]
    assert (rows.lines[-3:], rows.stray_quotes) == ([10_000, 10_002, 10_003], [10_002])


def test_degrees_minutes_and_seconds():
    assert _coordinate("122°30′36″W") == approx(-122.51)
    assert np.isinf(_coordinate("12-14"))


def test_parcels_are_made_around_a_table_of_records(run, tmp_path):
    (tmp_path / "t.csv").write_text("lon,lat\n5,50\n5.1,50\n5,50.1\nNA,NA\n0,0\n")
    parcels = run("makeparcels", AREA=str(tmp_path / "t.csv"), COUNT=20).layer()
    assert parcels.featureCount() == approx(20, abs=3)
    populations, _ = start(run, str(tmp_path / "t.csv"), PARCELS=parcels)
    assert sum(populations) == approx(3)
