"""Another QGIS opens a project, changes one parcel of a run by hand, and says which."""

import json
import os
import sys

from .desk import Desk, start_qgis


def main(profile, project, run_folder, row):
    application = start_qgis(profile)
    desk = Desk()
    desk.open(project)
    (run,) = (each for each in desk.runs if each.folder.name == run_folder)
    desk.show(run)
    desk.page.results.work._flip(int(row))
    print(json.dumps(desk.errors), flush=True)
    os._exit(application is None)


if __name__ == "__main__":
    main(*sys.argv[1:])
