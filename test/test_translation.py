"""A translator's steps, with the real tools: extract, translate, compile, and see the result."""

import ast
from xml.etree import ElementTree

import pytest
from qgis.core import QgsApplication

from robust_conservation import plugin
from robust_conservation.options import tasks
from robust_conservation.toolbox import tr
from robust_conservation.toolbox.provider import algorithms
from scripts.translate import ROOT, extract, update


@pytest.fixture(scope="module")
def extracted(tmp_path_factory):
    catalogue = tmp_path_factory.mktemp("i18n") / "all.ts"
    extract(catalogue)
    context = ElementTree.parse(catalogue).find("context[name='@default']")
    return {each.text for each in context.iter("source")}


def marked_texts():
    """Each text that is given to tr(), as Python itself reads it."""
    folders = [init.parent for init in ROOT.glob("*/__init__.py")]
    files = [*ROOT.glob("*.py"), *(file for each in folders for file in each.rglob("*.py"))]
    for file in files:
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "tr":
                text = node.args[0]
                assert not isinstance(text, (ast.JoinedStr, ast.BinOp)), (file, node.lineno)
                if isinstance(text, ast.Constant):
                    yield text.value


def test_every_marked_text_is_extracted(extracted):
    assert set(marked_texts()) == extracted, "pylupdate5 cannot see a tr() inside an f-string."


def test_every_label_and_help_of_the_tasks_is_extracted(extracted):
    texts = set()
    for task in tasks.PLANNING + tasks.HELPERS:
        texts |= {task.title, task.help, *(returned.label for returned in task.returns)}
        for option in task.options.values():
            texts |= {option.label, option.help, *option.choices}
    assert texts - extracted == set()


def test_a_translation_outlasts_an_update_and_is_shown(application, tmp_path, monkeypatch):
    german = {"Conservation planner…": "Planer für Schutzgebiete…", "Parcels": "Flächen 地块"}
    update(tmp_path / "i18n", ["de"])
    catalogue = tmp_path / "i18n/robust_conservation_de.ts"
    tree = ElementTree.parse(catalogue)
    for message in tree.iter("message"):
        if text := german.get(message.findtext("source")):
            message.find("translation").clear()
            message.find("translation").text = text
    tree.write(catalogue, "utf-8", xml_declaration=True)
    update(tmp_path / "i18n", [])
    update(tmp_path / "i18n", [])

    monkeypatch.setattr(plugin, "__file__", str(tmp_path / "plugin.py"))
    monkeypatch.setattr(QgsApplication, "locale", lambda: "de_AT")
    loaded = plugin.RobustConservationPlugin(None)
    try:
        (algorithm,) = (each.create() for each in algorithms() if each.name() == "selectreserves")
        assert algorithm.parameterDefinition("PARCELS").description() == german["Parcels"]
        assert tr("Conservation planner…") == german["Conservation planner…"]
        assert tr("Outputs") == "Outputs"
    finally:
        loaded.unload()
    assert tr("Parcels") == "Parcels"
