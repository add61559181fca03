"""What a raster's numbers mean. Sums are checked against QGIS's own zonal statistics."""

import numpy as np
import pytest
from layers import (
    NORTH,
    UTM,
    WEST,
    box,
    column,
    raster,
    raster_layer,
    refusal,
    saved,
    squares,
    vector,
)
from osgeo import gdal
from qgis.analysis import QgsZonalStatistics
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsPalettedRasterRenderer,
    QgsRasterDataProvider,
    QgsRasterLayer,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor

pytestmark = pytest.mark.usefixtures("run")
KINDS = ["Byte", "UInt16", "Int16", "UInt32", "Int32", "Float32", "Float64"]
TURNS = {
    "north up": (lambda cells: cells, [WEST, 100, 0, NORTH, 0, -100]),
    "south up": (lambda cells: cells[:, ::-1], [WEST, 100, 0, NORTH - 600, 0, 100]),
    "turned": (lambda cells: cells.transpose(0, 2, 1), [WEST, 0, 100, NORTH, -100, 0]),
}


def features(run, parcels=None, **options):
    result = run("selectreserves", PARCELS=parcels or vector(squares(4)), ALPHA=0, **options)
    found = dict(zip(result.column("feature", "TARGETS"), result.column("total", "TARGETS")))
    return found, result


def doubled(path, width, height):
    source = QgsRasterDataProvider.VirtualRasterInputLayers()
    source.name = "b"
    source.uri = path
    source.provider = "gdal"
    recipe = QgsRasterDataProvider.VirtualRasterParameters()
    recipe.crs = QgsCoordinateReferenceSystem(UTM)
    recipe.formula = '"b@1"*2'
    recipe.extent = QgsRectangle(WEST, NORTH - 100 * height, WEST + 100 * width, NORTH)
    recipe.width = width
    recipe.height = height
    recipe.rInputLayers = [source]
    address = QgsRasterDataProvider.encodeVirtualRasterProviderUri(recipe)
    return QgsRasterLayer(address, "twice", "virtualraster")


@pytest.mark.parametrize("seed", range(21))
def test_sums_equal_zonal_statistics(run, tmp_path, seed):
    random = np.random.default_rng(seed)
    kind = getattr(gdal, f"GDT_{KINDS[seed % 7]}")
    cells = random.integers(0, 9, (seed % 5 + 1, 6, 6)).astype(float)
    no_data = 7 if seed % 2 else None
    layer = raster_layer(raster(tmp_path / "plain.tif", cells, no_data=no_data, kind=kind))
    turn, grid = list(TURNS.values())[seed % 3]
    source = raster(tmp_path / "v.tif", turn(cells), grid, no_data=no_data, kind=kind)
    if seed % 3 == 0:
        form = ["HFA", "VRT", "ENVI", "HDF4Image", "PCIDSK", "netCDF", "virtual"][seed // 3]
        if form == "virtual":
            source = layer = doubled(source, 6, 6)
        else:
            suffix = {"HFA": "img", "netCDF": "nc", "VRT": "vrt"}.get(form, "dat")
            assert gdal.Translate(str(tmp_path / f"v.{suffix}"), source, format=form)
            source = layer = raster_layer(tmp_path / f"v.{suffix}")
    shapes = vector([box(0, 0, 300, 200), box(200, 300, 400, 300)])
    parcels = QgsVectorLayer(saved(shapes, tmp_path / "zones.gpkg"))
    expected = []
    for band in range(1, layer.bandCount() + 1):
        total = QgsZonalStatistics.Statistic.Sum
        QgsZonalStatistics(parcels, layer, f"b{band}", band, total).calculateStatistics(None)
        expected.append(sum(column(parcels, f"b{band}sum")))
    assert min(expected) > 0
    assert list(features(run, parcels, VALUE_RASTERS=[source])[0].values()) == pytest.approx(
        expected
    )


@pytest.mark.parametrize(
    ("fourth", "names", "totals"),
    [
        ([1, 0, 0, 0], (), [4, 4, 4, 1]),
        ([0, 0, 0, 0], (), [4, 4, 4, 0]),
        ([255, 0, 0, 0], "abcd", [4, 4, 4, 255]),
        ([255, 255, 0, 0], (), [2, 2, 2]),
    ],
)
def test_a_fourth_band_is_data_unless_it_is_a_mask(run, tmp_path, fourth, names, totals):
    source = raster(
        tmp_path / "v.tif", [[[1] * 4]] * 3 + [[fourth]], names=names, kind=gdal.GDT_Byte
    )
    found, result = features(run, VALUE_RASTERS=[source])
    assert list(found.values()) == totals
    assert ("mask as band 4" in result.warnings) == (len(totals) == 3)


@pytest.mark.parametrize("kind", [gdal.GDT_Byte, gdal.GDT_Int16, gdal.GDT_Float32])
def test_masked_land_has_no_cost(run, tmp_path, kind):
    clipped = str(tmp_path / "clipped.tif")
    bounds = (WEST, NORTH - 100, WEST + 400, NORTH)
    gdal.Warp(
        clipped, raster(tmp_path / "c.tif", [5, 6], kind=kind), outputBounds=bounds, dstAlpha=True
    )
    given = {"COST_RASTER": clipped, "VALUE_RASTERS": [raster(tmp_path / "v.tif", [1] * 4)]}
    assert "no cost for parcel 3, parcel 4" in refusal(
        "selectreserves", PARCELS=vector(squares(4)), **given
    )
    assert run("selectreserves", **given).column("cost") == [5, 6]


def test_a_files_own_mask_is_no_feature(run, tmp_path):
    source = raster(tmp_path / "v.tif", [1, 2, 3, 4], kind=gdal.GDT_Byte)
    dataset = gdal.Open(source, gdal.GA_Update)
    dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
    dataset.GetRasterBand(1).GetMaskBand().WriteRaster(0, 0, 4, 1, bytes([255, 255, 0, 255]))
    del dataset
    assert list(features(run, VALUE_RASTERS=[source])[0].values()) == [7]


@pytest.mark.parametrize(
    ("fill", "kind", "total", "words"),
    [
        (3.4028234e38, "Float32", 3, "usual fill value"),
        (9.96921e36, "Float32", 3, "usual fill value"),
        (1e20, "Float32", 3, "usual fill value"),
        (1.7e308, "Float64", 3, "usual fill value"),
        (-9999, "Int16", 3, "usual fill value"),
        (2**31 - 1, "Int32", 3, "usual fill value"),
        (255, "Byte", 258, "far above its other values"),
        (65535, "UInt16", 65538, "far above its other values"),
    ],
)
def test_undeclared_fill_values(run, tmp_path, fill, kind, total, words):
    source = raster(tmp_path / "v.tif", [1, 1, 1, fill], kind=getattr(gdal, f"GDT_{kind}"))
    found, result = features(run, VALUE_RASTERS=[source])
    assert list(found.values()) == [total]
    assert words in result.warnings


@pytest.mark.parametrize("turn", [*TURNS, "signed bytes"])
def test_cells_as_parcels_are_the_files_own(run, tmp_path, turn):
    costs = np.arange(1.0, 37).reshape(1, 6, 6)
    values = np.zeros((6, 6))
    costs[0, 0, 1] = -1
    values[4, 2] = 1
    change, grid = TURNS.get(turn, TURNS["north up"])
    source = raster(tmp_path / "c.tif", change(costs), grid, no_data=-1, kind=gdal.GDT_Int16)
    if turn == "signed bytes":
        signed = gdal.GetDriverByName("GTiff")
        source = str(tmp_path / "s.tif")
        dataset = signed.Create(source, 6, 6, 1, gdal.GDT_Byte, ["PIXELTYPE=SIGNEDBYTE"])
        dataset.SetGeoTransform(grid)
        dataset.SetProjection(QgsCoordinateReferenceSystem(UTM).toWkt())
        dataset.GetRasterBand(1).SetNoDataValue(-1)
        dataset.WriteRaster(
            0, 0, 6, 6, costs.astype("i1").tobytes(), buf_type=dataset.GetRasterBand(1).DataType
        )
        del dataset
    output = str(tmp_path / "plan.tif")
    amounts = [raster(tmp_path / "v.tif", values)]
    result = run("selectreserves", COST_RASTER=source, VALUE_RASTERS=amounts, OUTPUT_RASTER=output)
    assert (result["COST"], result.layer().featureCount()) == (27, 35)
    (chosen,) = (row for row in result.layer().getFeatures() if row["reserve"])
    assert chosen.geometry().centroid().asWkt() == f"Point ({WEST + 250} {NORTH - 450})"
    plan = gdal.Open(output)
    assert list(plan.GetGeoTransform()) == grid
    bands = np.frombuffer(plan.GetRasterBand(1).ReadRaster(), "f4").reshape(6, 6)
    assert change(costs)[0][bands == 1].tolist() == [27]


def cover(path, naming):
    source = raster(path, [11, 41, 42, 90], kind=gdal.GDT_Byte)
    names = {11: "Water", 41: "Forest", 42: "Forest", 90: "Wetland"}
    dataset = gdal.Open(source, gdal.GA_Update)
    if naming == "categories":
        dataset.GetRasterBand(1).SetCategoryNames([names.get(code, "") for code in range(91)])
    if naming == "attribute table":
        table = gdal.RasterAttributeTable()
        table.CreateColumn("Value", gdal.GFT_Integer, gdal.GFU_MinMax)
        table.CreateColumn("Cover", gdal.GFT_String, gdal.GFU_Generic)
        for row, (code, name) in enumerate(names.items()):
            table.SetValueAsInt(row, 0, code)
            table.SetValueAsString(row, 1, name)
        dataset.GetRasterBand(1).SetDefaultRAT(table)
    del dataset
    if naming == "dbf":
        rows = "".join(f"{code},1,{name}\n" for code, name in names.items())
        path.with_suffix(".csv").write_text(f"Value,Count,Class\n{rows}")
        listed = gdal.OpenEx(str(path.with_suffix(".csv")), open_options=["AUTODETECT_TYPE=YES"])
        gdal.VectorTranslate(f"{path}.vat.dbf", listed, format="ESRI Shapefile")
    layer = raster_layer(source)
    if naming == "legend":
        classes = [QgsPalettedRasterRenderer.Class(k, QColor("red"), x) for k, x in names.items()]
        layer.setRenderer(QgsPalettedRasterRenderer(layer.dataProvider(), 1, classes))
    return layer


@pytest.mark.parametrize("naming", ["categories", "attribute table", "dbf", "legend"])
def test_each_class_is_a_feature_in_square_metres(run, tmp_path, naming):
    layer = cover(tmp_path / "v.tif", naming)
    parcels = vector([box(0, 0, 150, 100), box(150, 0, 200, 100)])
    found, _ = features(run, parcels, CLASS_RASTERS=[layer])
    assert found == pytest.approx({"Water": 1e4, "Forest": 2e4, "Wetland": 5e3})
    assert "CLASS_RASTERS" in features(run, VALUE_RASTERS=[layer])[1].warnings


def test_classes_with_no_names_and_what_are_no_classes(run, tmp_path):
    codes = raster(tmp_path / "v.tif", np.tile([11, 41, 41, 90], (9, 1)), kind=gdal.GDT_Byte)
    parcels = vector(squares(4, 9))
    assert list(features(run, parcels, CLASS_RASTERS=[codes])[0]) == ["v 11", "v 41", "v 90"]
    assert "CLASS_RASTERS" in features(run, parcels, VALUE_RASTERS=[codes])[1].warnings
    counts = raster(tmp_path / "n.tif", np.tile([0, 1, 2, 5], (9, 1)), kind=gdal.GDT_Byte)
    assert not features(run, parcels, VALUE_RASTERS=[counts])[1].warnings
    measured = raster(tmp_path / "m.tif", [0.5, 1])
    assert "measurements" in refusal("selectreserves", PARCELS=parcels, CLASS_RASTERS=[measured])


def test_densities_count_by_area(run, tmp_path):
    parcels = vector([box(0, 0, 10), box(100, 0, 200, 100)])
    source = raster(tmp_path / "v.tif", [50] * 3)
    found, result = features(run, parcels, VALUE_RASTERS=[source], STATISTIC=2)
    assert (found["v"], result.column("reserve")) == (pytest.approx(50 * 0.0201), [0, 1])
    assert "Value × area" in features(run, parcels, VALUE_RASTERS=[source], STATISTIC=1)[1].warnings
    degrees = raster(tmp_path / "d.tif", np.ones((70, 1)), [0, 1, 0, 70, 0, -1], "EPSG:4326")
    strip = vector(["POLYGON((0 0,1 0,1 70,0 70,0 0))"], "EPSG:4326", given_in="EPSG:4326")
    assert "differ in area" in features(run, strip, VALUE_RASTERS=[degrees])[1].warnings


@pytest.mark.parametrize(
    ("names", "order", "cost", "words"),
    [
        (["owl_1", "owl_2", "frog_1", "frog_2"], [0, 0, 1, 1], 1, ""),
        (["FROG ssp1", "barn-owl ssp1", "frog ssp5", "Owl ssp5"], [1, 0, 1, 0], 1, ""),
        ((), [0, 1, 0, 1], 1, ""),
        ((), [0, 0, 1, 1], 2, "feature by feature"),
        (["a", "owl", "b", "c"], [0, 1, 0, 1], 1, "named like 'owl'"),
    ],
)
def test_an_ensembles_members_go_to_their_own_species(run, tmp_path, names, order, cost, words):
    both = np.array([[[1] * 4], [[9] * 4]])
    result = run(
        "selectreserves",
        PARCELS=vector(squares(4), cost=[1] * 4),
        COST_FIELD="cost",
        VALUE_RASTERS=[raster(tmp_path / "v.tif", both, names=["owl", "frog"])],
        RANGE_RASTERS=[raster(tmp_path / "e.tif", both[order], names=names)],
        RANGE_SOURCE=2,
        TARGET=0.25,
    )
    assert result["COST"] == cost
    assert words in result.warnings if words else not result.warnings
    assert "paired as follows: 'owl' with" in result.notes
