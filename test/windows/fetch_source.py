"""python fetch_source.py NAME VERSION FILE: save a source package, and run none of it.

This goes through pip, so that its index, proxy and certificate settings hold.
"""

import shutil
import sys

from pip._internal.commands import create_command
from pip._internal.network.download import Downloader
from pip._vendor.packaging.specifiers import SpecifierSet

name, version, file = sys.argv[1:]
command = create_command("download")
options, _ = command.parse_args(["--no-binary=:all:"])
with command.main_context():
    session = command.get_default_session(options)
    finder = command._build_package_finder(options, session, ignore_requires_python=True)
    best = finder.find_best_candidate(name, SpecifierSet(f"=={version}")).best_candidate
    if best is None:
        sys.exit(f"pip found no {name} {version}.")
    saved, _ = Downloader(session, "off")(best.link, file.rpartition("/")[0])
    shutil.move(saved, file)
