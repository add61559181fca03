"""One walk: python -m walks.walk FOLDER SEED STEPS. It prints each step, and stops at a fault.

The walker keeps their own record of what they asked for, with parcels known by their places. The
planner's results are held against that record, and never against the planner's own.
"""

import copy
import faulthandler
import json
import os
import random
import subprocess
import sys
import threading
import traceback
from dataclasses import dataclass, field
from pathlib import Path

from layers import plain, vector
from qgis.core import QgsVectorLayerFeatureSource

from robust_conservation.options import read_parcels
from robust_conservation.toolbox import PlannerFeedback

from .desk import Desk, pause, start_qgis
from .valley import BIRDS, Valley, place_of

MOST_SECONDS_A_STEP = 120
TREATMENTS = 0
RESERVES = 1
OUTLINE = "POLYGON((4 50.5,5 50.5,5 51,4 51,4 50.5))"
ZONES = [{"zone": "Strict"}, {"zone": "Grazed", "multiplier": "0.4", "contribution": "0.3"}]
# Of a parcel's cost, by its zone's number.
COST_SHARES = {0: 0, 1: 1, 2: 0.4}


@dataclass
class Wishes:
    """What the walker has asked for on one page. `locks` say by place whether it is locked in."""

    locks: dict = field(default_factory=dict)
    task: str = ""
    owl_share: float = 0.0
    output: object = None
    changes_seen: int = 0


@dataclass
class Kept:
    """What the walker remembers of a run. `flipped` are the rows that were changed by hand."""

    answer: tuple
    wishes: Wishes
    changes_seen: int
    is_stress_test: bool = False
    flipped: set = field(default_factory=set)


def by_place(run, name):
    return {place_of(row): plain(row[name]) for row in run.open_layer().getFeatures()}


def targets_of(run, column):
    return run.outcome().findings.table("targets").column(column).values.round(6).tolist()


def is_zoning(run):
    return run.task in ("zonereserves", "testzones")


def decisions_of(run):
    """Each parcel's zone by its place. A reserve has the one zone 1."""
    return by_place(run, "zone" if is_zoning(run) else "reserve")


def answer_of(run):
    if run.page == "treatments":
        return by_place(run, "period"), by_place(run, "pop_start")
    cost = round(run.outcome().values["COST"], 6)
    return decisions_of(run), targets_of(run, "target"), cost


class Walker:
    def __init__(self, folder, seed):
        self.rng = random.Random(seed)
        self.folder = folder
        (folder / "work").mkdir()
        self.desk = Desk()
        self.valley = Valley(folder / "work", self.rng)
        self.wishes = {"treatments": Wishes(), "reserves": Wishes()}
        self.kept = {}
        self.file = None
        self.calls_until_cancel = []
        self._let_cancels_land_anywhere()
        for tab in (TREATMENTS, RESERVES):
            self.desk.planner.tabs.setCurrentIndex(tab)
            self.set_up_anew()

    def _let_cancels_land_anywhere(self):
        """Cancel is pressed when a task has asked about it so many times, and so reproducibly."""
        usual = PlannerFeedback.isCanceled

        def is_canceled(feedback):
            if self.calls_until_cancel and threading.current_thread() != threading.main_thread():
                self.calls_until_cancel[0] -= 1
                if self.calls_until_cancel[0] <= 0:
                    self.calls_until_cancel.clear()
                    feedback.cancel()
            return usual(feedback)

        PlannerFeedback.isCanceled = is_canceled

    @property
    def wish(self):
        return self.wishes[self.desk.page.key]

    def _pick_run(self, *, only_reserves=False, only_editable=False):
        runs = [x for x in self.desk.runs if x.page == "reserves" or not only_reserves]
        runs = [x for x in runs if not (only_editable and is_zoning(x))]
        if not runs:
            return None
        run = self.rng.choice(runs)
        self.desk.show(run)
        return run

    # Steps in the planner

    def set_up_anew(self):
        desk = self.desk
        valley = self.valley
        fields = self.valley.fields
        desk.choose(PARCELS=valley.layers["parcels"], GAP=0.0, OUTPUT=None)
        desk.choose(ID_FIELD=self.rng.choice([None, fields["code"]]), LABEL_FIELD=None)
        if desk.page.key == "treatments":
            desk.choose(OCCUPANCY_FIELD=fields["weed"], CAPACITY=1, PERIODS=2, ALPHA=0.0)
        else:
            desk.choose(
                COST_FIELD=fields["cost"],
                VALUE_FIELDS=[fields["frog"]],
                VALUE_RASTERS=[valley.layers[bird] for bird in BIRDS],
                LOCKED_OUT_FIELD=fields["town"],
                TARGET=0.3,
            )
            desk.page.form.targets.reset()
        desk.page.locks.clear.click()
        self.wishes[desk.page.key] = Wishes(
            task=desk.page.task.currentData(), changes_seen=valley.changes
        )

    def change_the_task(self):
        if self.desk.page.key == "reserves":
            self.wish.task = self.rng.choice(["selectreserves", "budgetreserves", "zonereserves"])
            self.desk.choose_task(self.wish.task)
            self.desk.choose(GAP=0.0, OUTPUT=None)
            if self.wish.task == "budgetreserves":
                self.desk.choose(BUDGET=500.0)
            if self.wish.task == "zonereserves":
                self.desk.choose(ZONE_TABLE=ZONES)

    def turn_the_page(self):
        self.desk.planner.tabs.setCurrentIndex(1 - self.desk.planner.tabs.currentIndex())

    def step_a_spin_box(self):
        """Each click cancels the check that the last one started."""
        name = "GROWTH" if self.desk.page.key == "treatments" else "TARGET"
        for _ in range(self.rng.randint(1, 6)):
            self.desk.choose(**{name: self.rng.choice([0.2, 0.25, 0.3])})
            self.calls_until_cancel[:] = [self.rng.randint(1, 15)]
            self.desk.settle()
        self.calls_until_cancel.clear()
        self.desk.choose(**{name: self.rng.choice([0.2, 0.25, 0.3])})

    def give_an_own_target(self):
        if self.desk.page.key == "treatments":
            return
        self.desk.page.set_up.check()
        self.desk.settle()
        model = self.desk.page.form.targets.model
        name = self.valley.layer("owl").name()
        if name in model.names and not self.desk.complaints():
            self.wish.owl_share = self.rng.choice([0.1, 0.35])
            model.setData(model.index(model.names.index(name), 2), str(self.wish.owl_share))

    def lock_a_parcel(self):
        bar = self.desk.page.locks
        layer = self.valley.layer("parcels")
        place, parcel = self.rng.choice(sorted(self.valley.parcels().items()))
        is_in = self.desk.page.key == "reserves" and self.rng.random() < 0.5
        layer.selectByIds([parcel.id()])
        bar.refresh()
        is_town = parcel[self.valley.fields["town"]]
        if bar.with_selection() and len(self.wish.locks) < 4 and not is_town:
            (bar.lock_in if is_in else bar.lock_out).click()
            self.wish.locks[place] = is_in
        layer.removeSelection()

    def name_an_output(self):
        self.wish.output = self.folder / "work" / f"plan{self.rng.randrange(10**6)}.gpkg"
        self.desk.choose(OUTPUT=str(self.wish.output))

    def _require_a_named_cause(self, changes_seen):
        """A stop needs a change to the data, and names a layer, a field or the parcels."""
        said = self.desk.complaints()
        assert self.valley.changes > changes_seen, f"It stopped for no reason: {said!r}"
        assert any(name in said for name in self.valley.names), f"It names no cause: {said!r}"

    def _check_against_the_wishes(self, run):
        wish = self.wish
        parcels = self.valley.parcels()
        fields = self.valley.fields
        assert run.task == wish.task, "Another task was solved"
        if run.page == "treatments":
            weeds = {place: row[fields["weed"]] for place, row in parcels.items()}
            assert by_place(run, "pop_start") == weeds, "Another population was planned for"
            numbers = run.parameters.get("UNTREATABLE_PARCELS", "")
            assert places_listed(run, numbers) == set(wish.locks), "The locks have moved"
            return
        decisions = decisions_of(run)
        towns = {place: False for place, row in parcels.items() if row[fields["town"]]}
        wanted = {**wish.locks, **towns}
        if is_zoning(run):  # Its result does not say which parcels were locked.
            locks = {place: decisions[place] > 0 for place in wanted}
        else:
            locks = {place: x == 2 for place, x in by_place(run, "res_state").items() if x >= 2}
        assert locks == wanted, "The locks have moved, or are lost"
        totals = targets_of(run, "total")
        targets = targets_of(run, "target")
        assert len(totals) == 3, "A species was dropped"
        share = wish.owl_share or run.parameters["TARGET"]
        assert abs(targets[0] - share * totals[0]) < 1e-4, "An own target was dropped"
        cost = sum(
            COST_SHARES[zone] * parcels[place][fields["cost"]] for place, zone in decisions.items()
        )
        assert abs(run.outcome().values["COST"] - cost) < 1e-6, "Other costs were used"

    def _remember(self, run, wishes, **more):
        wishes = copy.deepcopy(wishes)
        self.kept[run.folder.name] = Kept(answer_of(run), wishes, self.valley.changes, **more)

    def run(self, *, is_cancelled=False, action=None):
        asked = len(self.desk.questions)
        run = self.desk.new_run(action or self.desk.planner.run)
        if run is not None:
            self._check_against_the_wishes(run)
            self._remember(run, self.wish)
        elif not is_cancelled and len(self.desk.questions) == asked:
            self._require_a_named_cause(self.wish.changes_seen)
            if self.rng.random() < 0.7:
                self.set_up_anew()

    def run_and_cancel(self):
        self.desk.settle()
        self.calls_until_cancel[:] = [round(200 ** self.rng.random())]
        self.run(is_cancelled=True)
        self.calls_until_cancel.clear()

    def solve_again(self):
        """From the settings of the run on show, as long as the form has that run's parcels."""
        if (run := self._pick_run()) is not None and self.desk.page.has_the_same_parcels():
            self.wishes[run.page] = copy.deepcopy(self.kept[run.folder.name].wishes)
            self.run(action=self.desk.page.locks.solve_wanted.emit)

    def repeat(self):
        if (first := self._pick_run()) is None:
            return
        kept = self.kept[first.folder.name]
        asked = len(self.desk.questions)
        again = self.desk.new_run(lambda: self.desk.page.runs_bar.repeat_wanted.emit(first))
        self.wishes[first.page] = copy.deepcopy(kept.wishes)
        if again is not None:
            assert answer_of(again) == kept.answer, "Repeat solved another problem"
            self._remember(again, kept.wishes, is_stress_test=kept.is_stress_test)
        elif len(self.desk.questions) == asked:
            self._require_a_named_cause(kept.changes_seen)

    def _plan_on_show(self):
        work = self.desk.page.results.work
        run = self.desk.page.results.run
        if is_zoning(run):
            return {place: zone for place, zone in decisions_of(run).items() if zone}
        places = {number: place for place, number in by_place(run, "parcel").items()}
        return {places[number]: 1 for number in work.numbers[work.draft.selected].tolist()}

    def stress_test(self):
        if (run := self._pick_run(only_reserves=True)) is None:
            return
        kept = self.kept[run.folder.name]
        plan = self._plan_on_show()
        tested = self.desk.new_run(self.desk.page.results.stress.click)
        if tested is None:
            self._require_a_named_cause(min(kept.changes_seen, kept.wishes.changes_seen))
            return
        found = {place: zone for place, zone in decisions_of(tested).items() if zone}
        assert found == plan, "The stress test is of other parcels"
        self._remember(tested, kept.wishes, is_stress_test=True)

    def _pick_row_to_flip(self):
        """One that nobody has changed yet, so that two windows never mean different things."""
        run = self._pick_run(only_reserves=True, only_editable=True)
        if run is None:
            return None, None
        flipped = self.kept[run.folder.name].flipped
        rows = set(range(len(self.desk.page.results.work.numbers))) - flipped
        flipped.add(row := self.rng.choice(sorted(rows)))
        return run, row

    def edit_by_hand(self):
        run, row = self._pick_row_to_flip()
        if run is not None:
            self.desk.page.results.work._flip(row)

    def rename_a_run(self):
        if run := self._pick_run():
            self.desk.planner.runs.rename(run, f"Plan {self.rng.randrange(100)}")

    def delete_a_run(self):
        if run := self._pick_run():
            self.valley.put_own_file(run.folder / "notes.txt")
            self.desk.answer = "Yes"
            self.desk.page.runs_bar.more.menu().actions()[-1].trigger()
            del self.kept[run.folder.name]

    def make_parcels(self):
        """From an outline in degrees, so that they get a CRS of their own."""
        outline = vector([OUTLINE], "EPSG:4326", given_in="EPSG:4326", title="outline")
        self.desk.page.parcels_wanted.emit({"AREA": outline.id(), "COUNT": 12})
        self.desk.settle()
        assert self.desk.page.form.editors["PARCELS"].widget.currentLayer().featureCount() > 5
        self.set_up_anew()

    # Steps with the project

    def save(self):
        self.file = self.file or self.folder / "work/valley.qgs"
        home = self.file.with_name(f"{self.file.stem} runs")
        if self.rng.random() < 0.5:
            self.valley.put_own_file(home / "run-01/best.csv")
        self.valley.put_own_file(self.file.with_name(".writing-notes") / "draft.txt")
        assert self.desk.project.write(str(self.file))

    def save_elsewhere(self):
        for run in self.desk.runs:
            self.valley.guard(run.folder / "plan.gpkg")
        before = [run.folder for run in self.desk.runs]
        folder = self.folder / "work" / self.rng.choice(["", "copies"])
        folder.mkdir(exist_ok=True)
        self.file = folder / self.rng.choice(["valley.qgs", "board.qgz"])
        self.save()
        for former, run in zip(before, self.desk.runs):
            if former == run.folder:  # It is still this project's own, and may be deleted.
                self.valley.release(former / "plan.gpkg")

    def reopen(self):
        """As a colleague would, who has named none of the output files."""
        self.save()
        self.desk.open(self.file)
        for wishes in (*self.wishes.values(), *(x.wishes for x in self.kept.values())):
            if wishes.output is not None and wishes.output.exists():
                self.valley.guard(wishes.output)
            wishes.output = None
        for run in self.desk.runs:
            if run.page == "reserves" and not is_zoning(run):
                self.desk.show(run)
                draft = self.desk.page.results.work.draft
                flipped = set((draft.selected != draft.base).nonzero()[0].tolist())
                assert flipped == self.kept[run.folder.name].flipped, "Changes by hand were lost"

    def edit_in_a_second_window(self):
        self.save()
        run, row = self._pick_row_to_flip()
        if run is None:
            return
        arguments = (self.folder / "other profile", self.file, run.folder.name, row)
        command = [sys.executable, "-m", "walks.second_window", *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        assert json.loads(done.stdout) == []
        self.edit_by_hand()
        self.reopen()

    def let_time_pass(self):
        self.desk.end_threads()
        self.valley.let_weeks_pass()

    # After each step

    def check(self):
        assert not self.desk.errors, self.desk.errors[0]
        self.valley.check_files()
        assert {run.folder.name for run in self.desk.runs} == set(self.kept), "A run is lost"
        for run in self.desk.runs:
            assert answer_of(run) == self.kept[run.folder.name].answer, "A kept plan has changed"
        for layer in self.desk.project.mapLayers().values():
            assert layer.isValid(), f"'{layer.name()}' no longer opens"
            assert layer.crs().toWkt() or not layer.isSpatial(), f"'{layer.name()}' lost its CRS"
        source = QgsVectorLayerFeatureSource(self.valley.layer("parcels"))
        reader = threading.Thread(target=lambda: list(source.getFeatures()), daemon=True)
        reader.start()
        reader.join(30)
        assert not reader.is_alive(), "The parcels can no longer be read"

    def steps(self):
        """Each kind of step, with how often it is taken."""
        valley = self.valley
        return {
            self.run: 12,
            self.repeat: 10,
            self.stress_test: 5,
            self.solve_again: 4,
            self.change_the_task: 3,
            self.run_and_cancel: 5,
            self.lock_a_parcel: 9,
            self.edit_by_hand: 4,
            self.step_a_spin_box: 3,
            self.give_an_own_target: 4,
            self.name_an_output: 2,
            self.turn_the_page: 3,
            self.set_up_anew: 1,
            self.make_parcels: 1,
            self.rename_a_run: 1,
            self.delete_a_run: 1,
            self.save: 2,
            self.save_elsewhere: 3,
            self.reopen: 4,
            self.edit_in_a_second_window: 1,
            self.let_time_pass: 4,
            valley.rename_layer: 4,
            valley.add_layer_again: 3,
            valley.replace_layer: 1,
            valley.rename_field: 2,
            valley.change_a_value: 1,
            valley.delete_a_parcel: 2,
            valley.draw_a_parcel_again: 2,
        }

    def walk(self, count):
        steps = self.steps()
        for step in [self.run, *self.rng.choices(list(steps), steps.values(), k=count - 1)]:
            print(step.__name__, flush=True)
            faulthandler.dump_traceback_later(MOST_SECONDS_A_STEP, exit=True)
            self.desk.answer = self.rng.choice([None, "Leave them", "Leave them"])  # of outputs
            step()
            # People do not always wait for the planner before their next click.
            if self.rng.random() < 0.3:
                self.desk.settle()
            pause(0.01)
            self.check()


def places_listed(run, text):
    return {place for place, x in by_place(run, "parcel").items() if x in read_parcels(text)}


def main(folder, seed, count):
    faulthandler.enable()
    application = start_qgis(Path(folder, "profile"))
    try:
        Walker(Path(folder), int(seed)).walk(int(count))
    except Exception:
        traceback.print_exc()
        os._exit(1)
    os._exit(application is None)  # Qt would crash while Python takes its objects apart.


if __name__ == "__main__":
    main(*sys.argv[1:])
