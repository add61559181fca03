"""Choose one species of a download, and land-cover classes. Save results to files, twice."""

import driver
from driver import choose, run, settle, tick, widget
from osgeo import gdal
from qgis.core import QgsFeature, QgsGeometry, QgsProject, QgsRasterLayer, QgsVectorLayer


def sightings(parcels):
    layer = QgsVectorLayer(
        "Point?field=species:string&field=occurrenceStatus:string", "GBIF", "memory"
    )
    layer.setCrs(parcels.crs())
    rows = [("Ulex", "PRESENT")] * 3 + [("Ulex", "ABSENT")] + [("Rubus", "PRESENT")] * 2
    for row, parcel in zip(rows, parcels.getFeatures()):
        record = QgsFeature(layer.fields())
        record.setAttributes(list(row))
        record.setGeometry(QgsGeometry(parcel.geometry().pointOnSurface()))
        layer.dataProvider().addFeature(record)
    QgsProject.instance().addMapLayer(layer)


def land_cover(parcels):
    path = str(driver.FOLDER / "cover.tif")
    box = parcels.extent()
    raster = gdal.GetDriverByName("GTiff").Create(path, 2, 1)
    raster.SetGeoTransform([box.xMinimum(), box.width() / 2, 0, box.yMaximum(), 0, -box.height()])
    raster.SetProjection(parcels.crs().toWkt())
    raster.WriteRaster(0, 0, 2, 1, bytes([1, 2]))
    raster.GetRasterBand(1).SetCategoryNames(["", "Forest", "Heath"])
    del raster
    QgsProject.instance().addMapLayer(QgsRasterLayer(path, "Cover"))


def total(layer, field):
    return sum(row[field] for row in layer.getFeatures())


def scenario():
    planner = driver.open_planner()
    project = QgsProject.instance()
    driver.load_sample(planner)
    parcels = project.mapLayersByName("Parcels")[0]
    sightings(parcels)
    land_cover(parcels)
    assert not widget(planner, "SPECIES").isVisible()
    choose(widget(planner, "OCCUPANCY_POINTS"), "GBIF")
    settle(planner)
    assert "2 species" in planner.page.form.warnings.text()
    driver.screenshot("several-species")
    widget(planner, "OUTPUT").setFilePath(str(driver.FOLDER / "schedule.gpkg"))
    # The second run replaces a file that is on the map.
    for species, seen in (("Ulex", 3), ("Rubus", 2)):
        choose(widget(planner, "SPECIES"), species)
        layer = run(planner)
        assert layer.source().startswith(str(driver.FOLDER / "schedule.gpkg"))
        assert total(layer, "pop_start") == seen
        assert "period 1" in " ".join(driver.legend(layer))

    planner.tabs.setCurrentIndex(1)
    tick(widget(planner, "CLASS_RASTERS"), "Cover")
    settle(planner)
    assert planner.page.form.targets.model.names[-2:] == ["Forest", "Heath"]
    widget(planner, "OUTPUT").setFilePath(str(driver.FOLDER / "reserve.shp"))
    assert total(run(planner), "reserve") > 0
    driver.screenshot("saved-reserve")


driver.main(scenario)
