"""The rules of the design, and the promise that what was released keeps working."""

import ast
import dataclasses
import doctest
import importlib
import inspect
import json
import re
import subprocess
import sys
from enum import Enum
from importlib.util import resolve_name
from pathlib import Path

import pytest
from layers import squares, vector

from robust_conservation.options import tasks
from robust_conservation.solver import InvasionProblem, ReserveProblem
from robust_conservation.toolbox import qt
from robust_conservation.toolbox.provider import algorithms
from scripts.make_reference import PAGE, reference
from scripts.run_sample import ROOT

# Only ever add to this file. Whatever stands in it has been released.
PINNED = json.loads(Path(__file__).with_name("interface.json").read_text("utf-8"))
LEVELS = {
    "options": 0,
    "solver": 0,
    "geodata": 1,
    "report": 1,
    "frames": 2,
    "jobs": 2,
    "worker": 3,
    "toolbox": 4,
    "ui": 5,
}
SOURCES = {
    ".".join(["robust_conservation", *file.relative_to(ROOT).with_suffix("").parts]): file
    for part in LEVELS
    for file in (ROOT / part).rglob("*.py")
}
LIBRARY = [
    "solver",
    "frames",
    "geodata",
    "report",
    *(f"report.{n}" for n in ("frontier", "reserves", "sweeps", "treatments")),
]


def nodes(module):
    return list(ast.walk(ast.parse(SOURCES[module].read_text("utf-8"))))


def imports(module):
    for node in nodes(module):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            yield from (f"{base}.{alias.name}" for alias in node.names)


def test_imports_point_one_way():
    for module in SOURCES:
        part = module.split(".")[1]
        for name in imports(module):
            top, other = [*name.split("."), ""][:2]
            if top == "robust_conservation" and other in LEVELS and other != part:
                assert LEVELS[other] < LEVELS[part], (module, name)
            assert top not in ("qgis", "osgeo") or LEVELS[part] >= LEVELS["toolbox"], (module, name)
            assert not top.startswith("PyQt"), (module, name)


def test_packages_import_only_each_others_stated_names():
    crossings = 0
    for module in SOURCES:
        for name in imports(module):
            top, other = [*name.split("."), ""][:2]
            if top == "robust_conservation" and other in LEVELS and other != module.split(".")[1]:
                home, _, last = name.rpartition(".")
                assert "._" not in name, (module, name)
                if home != top:
                    assert last in importlib.import_module(home).__all__, (module, name)
                crossings += 1
    assert crossings > 100


def test_packages_leave_each_others_private_attributes_alone():
    for part in LEVELS:
        own = [node for module in SOURCES if module.split(".")[1] == part for node in nodes(module)]
        attributes = [node for node in own if isinstance(node, ast.Attribute)]
        defined = {node.name for node in own if isinstance(node, ast.FunctionDef)}
        defined |= {node.attr for node in attributes if isinstance(node.ctx, ast.Store)}
        defined |= {node.id for node in own if isinstance(node, ast.Name)}
        used = {node.attr for node in attributes if re.match("_[a-z]", node.attr)}
        assert used - defined <= {"_exit"}, part


def test_an_option_is_named_in_no_more_files_than_the_manual_follows_it_through():
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    followed = set(re.findall(r"^\| `([\w/]+\.py)`", page, re.MULTILINE))
    naming = {
        file.relative_to(ROOT).as_posix()
        for file in SOURCES.values()
        if re.search("min_?neighbours", file.read_text("utf-8"), re.IGNORECASE)
    }
    assert naming == followed
    assert len(naming) <= 5


def test_options_that_go_straight_into_a_problem_have_a_field_there():
    for task in tasks.PLANNING:
        problem = InvasionProblem if task.group == "treatments" else ReserveProblem
        passed = {name.lower() for name, option in task.options.items() if option.for_problem}
        assert passed or task in (tasks.FIT_SPREAD, tasks.PRIORITY_MAP)
        assert passed <= {field.name for field in dataclasses.fields(problem)}, task.id


def test_loading_the_plugin_imports_no_solver():
    script = (
        "import sys, qgis.core, qgis.gui; before = set(sys.modules);"
        "import robust_conservation.ui.planner; print(*set(sys.modules) - before)"
    )
    loaded = subprocess.run(
        [sys.executable, "-c", script],
        cwd=ROOT / "build/plugins",
        capture_output=True,
        text=True,
        check=True,
    )
    assert not {"highspy", "pyomo", "rasterio", "shapely", "exactextract", "scipy"} & set(
        loaded.stdout.split()
    )


@pytest.mark.parametrize(
    "module", [name for name, file in SOURCES.items() if b">>>" in file.read_bytes()]
)
def test_examples_in_docstrings(module):
    failed, attempted = doctest.testmod(importlib.import_module(module))
    assert failed == 0 < attempted


def test_every_parameter_has_help_and_the_reference_is_current(application):
    for algorithm in algorithms():
        made = algorithm.create()
        assert all(parameter.help() for parameter in made.parameterDefinitions())
    assert PAGE.read_text("utf-8") == reference(), "Run make docs."


def test_links_in_the_docs_lead_somewhere():
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        for link in re.findall(r"\]\(([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / link).exists(), (page, link)


def members(thing):
    """An enum's names in order, or else the arguments in order, and the public attributes."""
    if inspect.isclass(thing) and issubclass(thing, Enum):
        return [member.name for member in thing], []
    if inspect.isclass(thing) and issubclass(thing, Exception):
        return [], []
    attributes = [name for name in dir(thing) if not name.startswith("_")]
    return list(inspect.signature(thing).parameters), attributes


def library_interface():
    modules = {name: importlib.import_module(f"robust_conservation.{name}") for name in LIBRARY}
    return {
        f"{name}.{each}": members(getattr(module, each))
        for name, module in modules.items()
        for each in module.__all__
    }


def test_the_library_keeps_its_names():
    present = library_interface()
    assert set(present) == set(PINNED["library"]), "Pin each new name, and remove none."
    for name, (ordered, attributes) in PINNED["library"].items():
        assert present[name][0][: len(ordered.split())] == ordered.split(), name
        assert set(attributes.split()) <= set(present[name][1]), name


def algorithm_interface(run, algorithm, folder):
    """Parameters with their kinds and defaults, returns, and the fields of every output."""
    task = algorithm.task
    facts = set()
    definitions = {each.name(): each for each in algorithm.parameterDefinitions()}
    for name, each in definitions.items():
        needed = not each.flags() & qt.OPTIONAL and each.defaultValue() is None
        facts.add(f"{name}: {each.type()}, {'required' if needed else each.defaultValue()}")
        if each.type() == "enum":
            facts |= {f"{name} {number}: {text}" for number, text in enumerate(each.options())}
    facts |= {f"returns {output.name()}" for output in algorithm.outputDefinitions()}
    if task.group == "setup":
        return facts

    inputs = {"PARCELS": vector(squares(3), v=[1, 2, 3], plan=[0, 0, 1]), "VALUE_FIELDS": ["v"]}
    if task.group == "helpers":
        plan = run("selectreserves", **inputs)
        inputs.update(AREA=inputs["PARCELS"], COUNT=3, FIRST=plan.layer(), SECOND=plan.layer())
    if task.id == "fitspread":
        dated = vector(squares(3), v=[2001, 2002, 2003])
        inputs.update(RECORDS=dated, DATE_FIELD="v", FORECAST_YEARS=1)
    if task.id == "solvemarxan":
        run("exportmarxan", **inputs, FOLDER=str(folder))
    inputs.update(
        OCCUPANCY_FIELD="v",
        PLAN_FIELD="plan",
        PERIODS=1,
        PLAN_COUNT=1,
        FOLDER=str(folder),
        ID_FIELD="v",
        INPUT_FILE=str(folder / "input.dat"),
    )
    if task.id in ("zonereserves", "testzones"):
        (zones := folder / "zones.csv").write_text("zone,multiplier\nkeep,1\n")
        inputs.update(ZONE_TABLE=str(zones))
    inputs.update({"BUDGET": 1e4} if task.id in ("budgetreserves", "plansearch") else {})
    sinks = {name: "memory:" for name, each in definitions.items() if each.type() == "sink"}
    result = run(task.id, **sinks, **{name: inputs[name] for name in inputs if name in definitions})
    assert {each.name for each in task.returns} <= set(result)
    for sink in sinks:
        names = set(result.layer(sink).fields().names()) - {"v", "plan"}
        assert max(map(len, names)) <= 10
        facts |= {f"field {sink}.{name}" for name in names}
    return facts


@pytest.mark.parametrize(
    "name", sorted({*PINNED["algorithms"], *(task.id for task in tasks.PLANNING + tasks.HELPERS)})
)
def test_algorithms_keep_their_parameters_and_fields(run, tmp_path, name):
    (algorithm,) = (each.create() for each in algorithms() if name == each.name())
    # A choice keeps its number and meaning, and its label may be made more exact.
    reworded = PINNED["reworded"]
    assert all(new.startswith(old) for old, new in reworded.items())
    # A parameter that was required may become optional.
    reworded = {**reworded, **{x: x.replace("required", "None") for x in PINNED["relaxed"]}}
    pinned = {reworded.get(fact, fact) for fact in PINNED["algorithms"][name]}
    assert algorithm_interface(run, algorithm, tmp_path) == pinned


def test_make_keeps_its_targets():
    targets = re.findall(r"^([a-z\d-]+):", (ROOT / "Makefile").read_text("utf-8"), re.MULTILINE)
    assert set(PINNED["make"]) <= set(targets)
