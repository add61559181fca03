"""Names show as they were typed, in any script: in charts, legends and workbooks."""

import base64
import re
import zipfile
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
from layers import squares, vector
from qgis.core import Qgis, QgsLayoutExporter, QgsRenderContext
from qgis.PyQt.QtGui import QImage, QTextDocument

from robust_conservation import report
from robust_conservation.report import Chart, Findings, MapClass, MapStyle, Series
from robust_conservation.toolbox import qt
from robust_conservation.toolbox.writing.styling import renderer_for
from robust_conservation.ui.chart_picture import picture_of
from robust_conservation.ui.print_layout import make_layout
from robust_conservation.ui.sharing import write_list, write_pdf

pytestmark = pytest.mark.usefixtures("run")

# The Arabic for tiger, then Unicode's initial, medial and final forms of its letters, then those
# that stand alone. DejaVu Sans has all of them.
TIGER = "\u0628\u0628\u0631"
TIGER_JOINED = "\ufe91\ufe92\ufeae"
TIGER_APART = "\ufe8f\ufe8f\ufead"
SVG_TEXT = "{http://www.w3.org/2000/svg}text"


@pytest.fixture(autouse=True)
def _dejavu(application):
    """Whatever other fonts the machine has."""
    before = application.font()
    application.setFont(type(before)("DejaVu Sans"))
    yield
    application.setFont(before)


def bars(name):
    return Chart("Title", "Amount", "", [Series("Plan", [], [1.0])], [name])


def ink_beside_the_bars(name):
    """Which pixels left of the axis and its tick are dark."""
    figure = report.draw_chart(bars(name), 5, 2)
    picture = picture_of(figure, 200).convertToFormat(QImage.Format.Format_Grayscale8)
    data = picture.constBits().asstring(picture.sizeInBytes())
    grey = np.frombuffer(data, np.uint8).reshape(picture.height(), -1)
    return grey[:250, : round(figure.axes[0].bbox.x0) - 15] < 160


def inked_columns(name):
    return np.flatnonzero(ink_beside_the_bars(name).any(axis=0))


def test_arabic_is_joined_and_runs_from_the_right():
    assert np.array_equal(ink_beside_the_bars(TIGER), ink_beside_the_bars(TIGER_JOINED))
    # Alef, a tall stroke, comes first, and so stands to the right of the low letter seen.
    ink = ink_beside_the_bars("\u0627\u0633")
    top_row = ink[ink.any(axis=1)][0]
    assert np.flatnonzero(top_row).min() > np.flatnonzero(ink.any(axis=0)).mean()


@pytest.mark.parametrize("name", ["W" * 20, "\u0628" * 30, "熊猫" * 7])
def test_a_name_gets_the_room_that_it_takes(name):
    """The layout's margin is 3 points, or 8 pixels. Joined letters take a third of the room."""
    assert 5 <= inked_columns(name).min() <= 16


def test_dollars_are_no_formula():
    assert np.ptp(inked_columns("$x$")) > 2.5 * np.ptp(inked_columns("x"))


def test_the_pdf_joins_arabic_on_a_background_thread(tmp_path):
    def pictures(name):
        page = tmp_path / "report.html"
        page.write_text(report.render_report(Findings("Title", charts=[bars(name)])), "utf-8")
        with ThreadPoolExecutor() as pool:
            pool.submit(write_pdf, page, [bars(name)], tmp_path / "report.pdf").result()
        pdf = (tmp_path / "report.pdf").read_bytes()
        return re.findall(rb"/Subtype /Image.*?stream\r?\n(.*?)endstream", pdf, re.DOTALL)

    assert pictures(TIGER) == pictures(TIGER_JOINED) != pictures(TIGER_APART)


def texts_in_the_report(chart):
    page = report.render_report(Findings("Title", charts=[chart]))
    svg = base64.b64decode(re.search(r'svg\+xml;base64,([^"]*)', page)[1])
    return {each.text.strip("\u200b"): each for each in ElementTree.fromstring(svg).iter(SVG_TEXT)}


def test_the_reports_chart_keeps_every_name_as_text():
    names = ["$5 to $9", r"$\frac$", "_first", "熊猫", TIGER]
    lines = [Series(name, [0, 1], [1, 2]) for name in names]
    chart = Chart("Title", "US$ or A$", "$y$", lines, notes=["$a$"])
    assert {*names, "US$ or A$", "$y$", "$a$"} <= set(texts_in_the_report(chart))


def test_the_reports_chart_has_room_for_chinese():
    """Each character is as wide as the font is high, 9 points, and the name ends at x."""
    name = "熊猫" * 7
    assert float(texts_in_the_report(bars(name))[name].get("x")) >= 14 * 9


def test_a_long_name_is_cut_by_its_width():
    assert "熊" * 15 + "…" in texts_in_the_report(bars("熊" * 25))
    assert "ป่" * 25 in texts_in_the_report(bars("ป่" * 25))


def test_arabic_names_stay_beside_their_colours_in_the_maps_legend():
    names = ["\u0627\u0627", "\u0628\u0628"]
    style = MapStyle("Zones", [MapClass(name, "#ff0000") for name in names])
    page = report.render_report(
        Findings("Title", maps=[style]), np.array([shapely.box(0, 0, 1, 1)])
    )
    document = QTextDocument()
    document.setHtml(re.search(r"<img[^>]*><br>(.*?)</td>", page)[1])
    document.adjustSize()
    document.setTextWidth(1000)
    text = document.toPlainText()
    line = document.firstBlock().layout().lineAt(0)
    first, second = (line.cursorToX(text.index(name) + 1)[0] for name in names)
    assert first < second


def test_a_layout_shows_expressions_as_typed(tmp_path):
    layer = vector(squares(2), title="Run [% 1+1 %]", zone=[1, 2])
    zones = [MapClass("Zone [% 2+2 %]", "#ff0000", [("zone", 0, 1)]), MapClass("Rest", "#0000ff")]
    layer.setRenderer(renderer_for(MapStyle("Zones", zones), 2))
    kept = SimpleNamespace(name=layer.name(), created=0, layer=lambda: layer)
    layout = make_layout(kept, Findings("Title", summary=["Cost [% 3+3 %]"]))
    settings = QgsLayoutExporter.SvgExportSettings()
    settings.textRenderFormat = QgsRenderContext.TextFormatAlwaysText
    QgsLayoutExporter(layout).exportToSvg(str(tmp_path / "page.svg"), settings)
    texts = ElementTree.parse(tmp_path / "page.svg").iter(SVG_TEXT)
    shown = re.sub(r"[\s\u200b]", "", "".join(each.text or "" for each in texts))
    assert shown.count("Run[%1+1%]") == 2
    assert "Zone[%2+2%]Rest" in shown
    assert "Cost[%3+3%]" in shown
    assert layer.name() == "Run [% 1+1 %]"


def test_a_legend_of_qgis_4_is_set_to_manual(monkeypatch):
    monkeypatch.setattr(Qgis, "LegendSyncMode", SimpleNamespace(Manual="manual"), raising=False)
    modes = []
    qt.detach_legend(SimpleNamespace(setSyncMode=modes.append))
    assert modes == ["manual"]


@pytest.mark.parametrize("suffix", [".xlsx", ".ods"])
@pytest.mark.parametrize(
    ("file", "sheet"),
    [
        ("Schedule from 2028 [draft], work list", "Schedule from 2028 draft , work"),
        ("'a:b*c?d\\e'", "a b c d e"),
        ("x" * 30 + "'s", "x" * 30),
        ("🐼" * 20, "🐼" * 15),
        ('R&D "v1.2" <new>', 'R&D "v1.2" <new>'),
        ("[]", "Sheet1"),
        ("History", "Sheet1"),
    ],
)
def test_a_sheet_has_a_name_that_excel_opens(tmp_path, file, sheet, suffix):
    path = tmp_path / f"{file}{suffix}"
    columns = [report.Column(name, name, np.ones(2)) for name in ("lon", "lat")]
    write_list(report.Table("Work", columns), path)
    with zipfile.ZipFile(path) as workbook:
        part = workbook.read("xl/workbook.xml" if suffix == ".xlsx" else "content.xml")
    root = ElementTree.fromstring(part)
    (found,) = root.findall(".//{*}sheet") or root.findall(".//{*}table")
    assert [value for key, value in found.items() if key.endswith("name")] == [sheet]
