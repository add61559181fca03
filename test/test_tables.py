"""Target tables and Marxan files, as people save them, and damaged at random."""

import random
from contextlib import suppress

import numpy as np
import pytest

from robust_conservation.geodata import read_marxan, read_targets
from robust_conservation.solver import InputError, Limits, select_reserves

NAMES = ["Rana ibérica", "Owl, masked", "Quoll"]
CLEAN = 'feature,share,amount\nRana ibérica,0.3,\n"Owl, masked",,1200.5\n'
PROJECT = {
    "input.dat": "General Parameters\nBLM 0.5\nPROP 0.9\nNUMREPS 10\nINPUTDIR input\n"
    "PUNAME pu.dat\nSPECNAME spec.dat\nPUVSPRNAME puvspr.dat\nBOUNDNAME bound.dat\n",
    "input/pu.dat": "id,cost,status\n7,1.5,1\n0,2.5,0\n3,4,2\n9,0.5,3\n",
    "input/spec.dat": "id,target,prop,spf,name\n2,3,0,1,Rana ibérica\n1,99,0.25,1,Owl\n",
    "input/puvspr.dat": "species,pu,amount\n1,0,2.5\n2,0,3.5\n2,7,3.5\n1,9,5.5\n",
    "input/bound.dat": "id1,id2,boundary\n0,3,2.5\n3,0,2.5\n7,7,1.5\n7,7,1.5\n",
}


def separated(text, separator):
    return text.replace(",", separator).replace(f"Owl{separator} ", "Owl, ")


def shuffled(text):
    header, *rows = text.splitlines()
    return "\n".join([header, *reversed(rows)])


FORMS = {
    "clean": lambda text: text.encode(),
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: separated(text, "\t").encode("utf-16"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-le"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "decimal commas": lambda text: separated(text, ";").replace(".", ",").encode(),
    "capitals": lambda text: text.upper().encode(),
    "spaces": lambda text: separated(text, " ; ").encode(),
    "empty rows": lambda text: ("\n" + text.replace("\n", "\n,,\n\n")).encode(),
    "title": lambda text: f"Targets, 2024 draft\n\n{text}".encode(),
    "other order": lambda text: shuffled(text).encode(),
    "per cent": lambda text: text.replace("0.3,", "30%,").replace("0.25", "25 %").encode(),
}


def write_project(folder, form=FORMS["clean"], **changed):
    (folder / "input").mkdir(exist_ok=True)
    for name, text in PROJECT.items():
        text = changed.get(name.split("/")[-1].removesuffix(".dat"), text)
        (folder / name).write_bytes(form(text) if "/" in name else text.encode())
    return folder / "input.dat"


@pytest.mark.parametrize("form", FORMS)
def test_target_tables_in_any_form(tmp_path, form):
    (tmp_path / "t.csv").write_bytes(FORMS[form](CLEAN))
    table = read_targets(tmp_path / "t.csv", NAMES)
    assert table.targets(np.array([10, 9000, 20]), 0.5) == pytest.approx([3, 1200.5, 10])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("feature,share\nQoull,0.3", "Did you mean 'Quoll'"),
        ("feature,share\nQuoll,0.3\nquoll,0.2", "twice, on lines 2 and 3"),
        ("feature,share\nQuoll,30", "enter 0.3"),
        ("feature,share\nQuoll,0,3", "decimal comma"),
        ('feature,amount\nQuoll,"1,200"', "ambiguous"),
        ("feature,share,amount\nQuoll,0.3,5", "both a share and an amount"),
        ("feature;amount\nQuoll;1.200\n1;950", "ambiguous"),
        ('amount,feature\n1,"Quoll\n5,"2\n', "never closed"),
        ("feature,amount\nQuoll,-5", "line 2"),
        ("species,share\nQuoll,0.3", "the column 'feature'"),
        ("feature,target\nQuoll,0.3", "'share' or 'amount'"),
    ],
)
def test_bad_target_tables_name_the_cause(tmp_path, text, cause):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_targets(tmp_path / "t.csv", NAMES)


@pytest.mark.parametrize("form", FORMS)
def test_marxan_projects_in_any_form(tmp_path, form):
    project = read_marxan(write_project(tmp_path, FORMS[form]))
    assert sorted(project.problem.targets) == [2, 3]
    assert {"PROP", "NUMREPS", "spf"} <= set(project.unused)
    plan = select_reserves(project.problem, Limits(gap=0))
    # Units 0 and 3 hide their shared edge, and unit 7 would bring its own 3.
    assert (sorted(project.ids[plan.selected]), plan.objective) == ([0, 3], 6.5)
    assert project.problem.adjacency.lengths.tolist() == [2.5]
    assert project.problem.adjacency.exposed.sum() == 3


def test_marxan_paths_as_windows_wrote_them(tmp_path):
    settings = (
        PROJECT["input.dat"]
        .replace("INPUTDIR input", r"INPUTDIR C:\Marxan\INPUT")
        .replace("pu.dat", "PU.DAT")
    )
    assert read_marxan(write_project(tmp_path, input=settings)).ids.tolist() == [7, 0, 3, 9]


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        ({"input": "PUNAME units.dat"}, "'units.dat'"),
        ({"pu": "id,cost\n7,1\n7,2"}, "repeats an id on line 3"),
        ({"pu": "id,status\n7,5"}, "0, 1, 2 or 3"),
        ({"puvspr": "species,pu,amount\n1,55,1"}, "lacks, on line 2"),
        ({"pu": PROJECT["input/pu.dat"].replace("1.5", "")}, "'cost'.*line 2"),
        ({"puvspr": "species,pu,amount\n1,0,\n2,0,1"}, "Column 3.*line 2"),
        ({"puvspr": "species,pu,amount\n"}, "in that order"),
        ({"spec": "id,prop\n1,30"}, "enter 0.3"),
    ],
)
def test_bad_marxan_projects_name_the_cause(tmp_path, changed, cause):
    with pytest.raises(InputError, match=cause):
        read_marxan(write_project(tmp_path, **changed), warn=len)


def damaged(data, chance):
    junk = [
        b"",
        b",",
        b";",
        b"\t",
        b'"',
        b"\n",
        b"\0",
        b"\xff\xfe",
        b"-",
        b"%",
        b"1e999",
        b"nan",
        b"9" * 400,
        b"\x81",
        "²".encode(),
        b"/..",
    ]
    for _ in range(chance.randint(1, 4)):
        start = chance.randrange(len(data) + 1)
        insert = chance.choice([*junk, chance.randbytes(3), data[: chance.randrange(30)]])
        data = data[:start] + insert + data[start + chance.choice([0, 0, 1, 5, 1000]) :]
    return data


@pytest.mark.filterwarnings("error")
def test_damaged_files_give_clear_errors_only(tmp_path):
    chance = random.Random(0)
    read = 0
    for _ in range(1500):
        form = chance.choice(list(FORMS.values()))
        (tmp_path / "t.csv").write_bytes(damaged(form(CLEAN), chance))
        with suppress(InputError):
            targets = read_targets(tmp_path / "t.csv", NAMES, warn=len).targets(np.ones(3), 0.5)
            assert (np.isfinite(targets) & (targets >= 0)).all()
            read += 1
        settings = write_project(tmp_path, form)
        victim = tmp_path / chance.choice(list(PROJECT))
        victim.write_bytes(damaged(victim.read_bytes(), chance))
        with suppress(InputError):
            read_marxan(settings, warn=len)
            read += 1
    assert 100 < read < 2900


def read(folder, settings="", **changed):
    """The project with further settings, and its warnings."""
    heard = []
    changed["input"] = changed.get("input", PROJECT["input.dat"]) + settings
    return read_marxan(write_project(folder, **changed), heard.append).problem, " ".join(heard)


@pytest.mark.parametrize(
    ("settings", "penalty", "words"),
    [
        ("BLM 2\n", 2, "the last counts"),
        ("BLM 2 # as agreed\nPUNAME pu.dat   the units\n", 2, "the last counts"),
        ("BOUNDNAME gone.dat\n", 0, "no boundaries"),
        ("INPUTDIR elsewhere\n", 0.5, "'elsewhere', which is not there"),
        ("CONNECTIONFILESNAME LINKS.DAT\n", 0.5, "CONNECTIONFILESNAME"),
        ("COSTTHRESH 1.0E+0003\nCONNECTIVITYIN 1\n", 0.5, "COSTTHRESH, CONNECTIVITYIN"),
        ("COSTTHRESH  0.00000000000000E+0000\n", 0.5, ""),
    ],
)
def test_marxan_settings_as_marxan_reads_them(tmp_path, settings, penalty, words):
    problem, heard = read(tmp_path, settings)
    assert problem.boundary_penalty == penalty
    assert words in heard if words else not heard


def test_marxan_targets_from_blocks_and_with_none_set(tmp_path):
    (tmp_path / "input").mkdir()
    (tmp_path / "input/BLOCKS.DAT").write_text("type,prop,target\n1,0.5,-1\n2,-1,6\n1,0.9,-1\n")
    spec = "id,type,target,prop\n1,1,-1,-1\n2,2,-1,-1\n3,2,1,-1\n4,9,-1,-1\n"
    problem, heard = read(tmp_path, "BLOCKDEFNAME BLOCKS.DAT\n", spec=spec)
    assert problem.targets.tolist() == [4, 6, 1, 0]
    assert "no target on line 5" in heard


@pytest.mark.parametrize(
    ("changed", "total", "words"),
    [
        ({"puvspr": "species\t\tpu\tamount\n2\t0\t\t\t3\n\t2\t7\t4\n"}, 7, ""),
        ({"puvspr": "species,pu,amount\n2,0,3\n2,0,5\n"}, 5, "the last counts"),
        ({"puvspr": "species,pu,amount,prob\n2,0,3,0.5\n"}, 3, "no ptarget1d or ptarget2d"),
        ({"pu": "id,price\n7,1\n0,1\n3,1\n9,1\n"}, 7, "every unit costs 1"),
    ],
)
def test_marxan_tables_as_marxan_reads_them(tmp_path, changed, total, words):
    problem, heard = read(tmp_path, **changed)
    assert problem.amounts[0].sum() == total
    assert words in heard if words else not heard


def test_marxan_with_zones_is_not_solved_as_another_problem(tmp_path):
    with pytest.raises(InputError, match="Marxan with Zones"):
        read(tmp_path, "ZONESNAME zones.dat\n")


def test_names_in_an_unknown_code_page_get_a_warning(tmp_path):
    settings = write_project(tmp_path)
    heard = []
    (tmp_path / "input/spec.dat").write_text("id,prop,name\n1,0.1,Ѓ сова\n2,0.1,b\n", "cp1251")
    read_marxan(settings, heard.append)
    assert "save it as UTF-8" in heard[0]


def test_a_bare_number_among_numbered_names_gets_a_warning():
    for row, warnings in (("2", 1), ("#2", 0), ("cover 1", 0)):
        heard = []
        rows = [["feature", "share"], [row, 0.5]]
        table = read_targets(rows, ["cover 0", "cover 1", "cover 2"], warn=heard.append)
        assert (table.share[1], len(heard)) == (0.5, warnings)


def test_a_point_is_doubted_where_other_columns_have_decimal_commas(tmp_path):
    (path := tmp_path / "targets.csv").write_text("feature;amount;weight\nOwl;1.200;0,5\n")
    with pytest.raises(InputError, match="may separate thousands"):
        read_targets(path, ["Owl"])


def test_a_misspelt_group_is_pointed_out():
    rows = [["feature", "group", "share"], ["Fir", "tree"], ["Oak", "trees"], ["", "trees", 0.4]]
    warnings = []
    read_targets(rows, ["Fir", "Oak"], warn=warnings.append)
    assert "'tree'" in warnings[0]
    assert "Did you mean 'trees'?" in warnings[0]
