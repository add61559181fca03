"""One module alone removes or replaces files, and it cleans up only what carries our mark."""

import ast
import os
import re
import shutil
import time
from collections import namedtuple

import pytest
from test_design import ROOT, SOURCES

from robust_conservation import files

# By name, whichever module or object they belong to. GDAL's and Qt's are among them.
DESTRUCTIVE = {
    "unlink", "rmdir", "rmtree", "removedirs", "renames", "write_text", "write_bytes", "touch",
    "copyfile", "copytree", "TemporaryDirectory", "mkdtemp", "Unlink", "Rename", "Rmdir",
    "RmdirRecursive", "Delete", "DeleteDataSource", "deleteShapeFile", "removeRecursively",
}  # fmt: skip
OF_OS = {"remove", "rename", "replace", "truncate", "system"}


def _is_destructive(node):
    if isinstance(node, ast.Import):
        return any(alias.name == "shutil" for alias in node.names)
    if isinstance(node, ast.ImportFrom):
        names = {alias.name for alias in node.names}
        is_from_os = node.module == "os" and names & OF_OS
        return node.module == "shutil" or is_from_os or names & DESTRUCTIVE
    if isinstance(node, ast.Attribute):
        owner = ast.unparse(node.value)
        return node.attr in DESTRUCTIVE or (owner in ("os", "QFile") and node.attr in OF_OS)
    if not isinstance(node, ast.Call):
        return False
    called = ast.unparse(node.func)
    arguments = [*node.args, *(keyword.value for keyword in node.keywords)]
    if re.search(r"(^|\.)open$", called):
        modes = [x.value for x in arguments if isinstance(x, ast.Constant)]
        return any(re.fullmatch(r"[wa][bt+]*|r[bt]?\+b?", str(mode)) for mode in modes)
    # A path's take one argument. A text's `replace` takes two, and a run has its own `rename`.
    is_of_a_path = re.search(r"\.(replace|rename)$", called) and len(node.args) == 1
    return is_of_a_path and not node.keywords and called != "run.rename"


def destructive_lines(code):
    return [node.lineno for node in ast.walk(ast.parse(code)) if _is_destructive(node)]


def test_no_other_module_removes_or_replaces_a_file():
    sources = [*SOURCES.values(), ROOT / "plugin.py", ROOT / "__init__.py"]
    found = {str(file): destructive_lines(file.read_text("utf-8")) for file in sources}
    assert {file: lines for file, lines in found.items() if lines} == {}


@pytest.mark.parametrize(
    "code",
    [
        "import shutil",
        "from os import remove",
        "os.replace(a, b)",
        "path.replace(other)",
        "(folder / 'a').rename(other)",
        "list(map(Path.unlink, paths))",
        "path.write_text('')",
        "open(path, 'w')",
        "path.open(mode='ab')",
        "gdal.Unlink(path)",
    ],
)
def test_the_rule_sees_each_way_to_lose_a_file(code):
    assert destructive_lines(code) == [1]


def test_features_are_asked_for_in_one_place_which_closes_the_iterator():
    asking = re.compile(r"\.get(Selected)?Features\(")
    found = [file.name for file in SOURCES.values() if asking.search(file.read_text("utf-8"))]
    assert found == ["threads.py"]


def make_old(folder):
    then = time.time() - 8 * 24 * 3600
    for path in (folder, *folder.rglob("*")):
        os.utime(path, (then, then))
    return folder


def test_what_a_crash_left_goes_with_the_next_write_and_nothing_else_does(tmp_path):
    left = files.staging_folder(tmp_path)
    in_use = files.staging_folder(tmp_path)
    (left / "half.gpkg").write_text("half")
    make_old(left)
    (own := tmp_path / ".writing-notes").mkdir()
    make_old(own)
    elsewhere = make_old(files.new_scratch_folder(tmp_path / "elsewhere"))
    (link := tmp_path / ".writing-link").symlink_to(elsewhere)
    files.write(tmp_path / "new.csv", "a")
    assert set(tmp_path.iterdir()) == {in_use, own, elsewhere, link, tmp_path / "new.csv"}
    assert files.is_scratch(elsewhere)


def test_a_sweep_spares_a_plan_and_a_kept_folder(tmp_path):
    empty, planned, kept = (files.new_scratch_folder(tmp_path / f"run-{n}") for n in range(3))
    (planned / "plan.gpkg").write_text("a plan")
    files.keep(kept)
    files.sweep(make_old(tmp_path), "run-", unless_it_holds="plan.gpkg")
    files.discard(kept)
    assert (empty.exists(), planned.exists(), kept.exists()) == (False, True, True)


def test_a_write_that_fails_leaves_the_old_file(tmp_path):
    (file := tmp_path / "targets.csv").write_text("old")

    def fill_the_disk():
        with files.replacing(file) as staged:
            staged.write_text("ne")
            raise OSError(28, "No space left on device")

    with pytest.raises(OSError, match="No space"):
        fill_the_disk()
    assert [(x.name, x.read_text()) for x in tmp_path.iterdir()] == [("targets.csv", "old")]


@pytest.mark.parametrize(("refusals", "content"), [(3, "new"), (100, "old")])
def test_a_rename_waits_a_moment_for_a_virus_scanner(tmp_path, monkeypatch, refusals, content):
    (file := tmp_path / "plan.csv").write_text("old")
    real = os.replace
    tries = []

    def replace(source, target):
        tries.append(target)
        if len(tries) <= refusals:
            raise PermissionError(13, "It is being used by another process")
        real(source, target)

    monkeypatch.setattr(os, "replace", replace)
    monkeypatch.setattr(time, "sleep", lambda seconds: None)
    try:
        files.write(file, "new")
    except PermissionError:
        assert len(tries) < refusals
    assert file.read_text() == content


def test_a_copy_that_would_fill_the_disk_is_not_begun(tmp_path, monkeypatch):
    (run := tmp_path / "old/run-1").mkdir(parents=True)
    (run / "plan.gpkg").write_bytes(bytes(1000))
    monkeypatch.setattr(shutil, "disk_usage", lambda _: namedtuple("Usage", "free")(2000))
    with pytest.raises(OSError, match="too little room"):
        files.copy_folders([run], tmp_path / "new")
    assert [each.name for each in tmp_path.iterdir()] == ["old"]
