"""Plant a false proof in each stage in turn, in a copy of the solver, and see the quick tests fail.

With words after it, only the faults whose names hold one of them are tried.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
# Each has a name, the tests to run, a file of the solver, a text in it, and what takes its place.
FAULTS = [
    ("no choice", "reserve", "reserve/search/_direct.py", "if not decisions.free.any():", "if True:"),
    ("screening targets", "reserve", "reserve/search/_screen.py", "flatnonzero(safe <", "flatnonzero(0.8 * safe <"),
    ("screening the budget", "reserve", "reserve/search/_screen.py", "[limit.values > limit.accepted", "[2 * limit.values > limit.accepted"),
    ("screening neighbours", "reserve", "reserve/search/_shape_handlers.py", "allowed.astype(float) < least", "allowed.astype(float) <= least"),
    ("screening islands", "reserve", "reserve/search/_shape_handlers.py", "usable[rich[usable]] if rich[usable].any() else usable[:1]", "usable[:1]"),
    ("presolving costs", "reserve", "reserve/search/_presolve.py", "<= objective * (1 + MARGIN)", "<= objective / 3"),
    ("presolving amounts", "reserve", "reserve/safety/_feature.py", "enough = EXTREME * (", "enough = 0.9 * ("),
    ("no margin on targets", "reserve", "reserve/safety/_feature.py", "MARGIN = 1.1 * TOLERANCE", "MARGIN = 0.0"),
    ("tightening rows", "reserve", "reserve/safety/_feature.py", "max(need, 0.0)", "0.9 * max(need, 0.0)"),
    ("the relaxation", "reserve", "reserve/search/bounds/_relaxation.py", "self.bound = float(bound)", "self.bound = 1.01 * float(bound)"),
    ("its cuts", "reserve", "reserve/safety/_feature.py", "marginal_losses(self.ranges[order], budget)", "marginal_losses(self.ranges[order], budget + 0.5)"),
    ("its verdict of infeasible", "reserve", "reserve/search/_automatic.py", "_IMPOSSIBLE_FACTOR * dearest", "0.5 * dearest"),
    ("rounding bounds up", "reserve", "_search.py", "self.step * steps)", "self.step * (steps + 1))"),
    ("a linearised bound", "reserve", "reserve/search/moves/_rounding.py", "        shares = program.choice.gathered", "        self._scaled.raise_bound(self.guide.bound, Source.RELAXATION)\n        shares = program.choice.gathered"),
    ("neighbourhoods", "reserve", "reserve/search/moves/_neighbourhoods.py", "                gain = (", "                search.raise_bound(search.objective, Source.HIGHS)\n                gain = ("),
    ("halves of a level", "reserve", "reserve/safety/_feature.py", "self.budget * at)", "1.2 * self.budget * at)"),
    ("a lost half", "reserve", "reserve/search/bounds/_levels.py", "heappop(self._open)\n", "heappop(self._open)\n        children.pop()\n"),
    ("branching on parcels", "branching_reserve", "reserve/search/bounds/_splitting.py", "for value in (0, 1):", "for value in (1,):"),
    ("a separator's floor", "corridor", "reserve/search/bounds/_corridors.py", "if not suffices.any():", "if True:"),
    ("pieces that suffice", "corridor", "reserve/search/bounds/_corridors.py", "floors[floors > 0] * (1 - _ROUNDING)", "floors[floors > 0] * 1.5"),
    ("a tree cut's floor", "boundary_cuts", "reserve/search/bounds/_tree_cuts.py", "max(1 - float(shares[terms == _BY_ROOT].sum()), 0.0)", "1.0"),
    ("the parcels behind a step", "boundary_cuts", "reserve/search/bounds/_tree_cuts.py", "ancestors = ancestors[ancestors]", "break"),
    ("what the locks hold of a target", "boundary_cuts", "reserve/search/bounds/_tree_cuts.py", "program.floors - gains @ (1.0 * program.lower)", "program.floors"),
    ("a step's least shortfall", "step_gaps", "reserve/studies/_step_gaps.py", "money = budget - ", "money = 0.8 * budget - "),
    ("a mean that is too low", "hazard_bound", "reserve/safety/_hazard_bound.py", "least_ranges[:, None] * means", "1.1 * least_ranges[:, None] * means"),
    ("lines above the hazard", "hazard_bound", "reserve/safety/_hazard_bound.py", "slopes[:, None] * held).min(axis=1)", "1.05 * slopes[:, None] * held).min(axis=1)"),
    ("certified multipliers", "corridor", "_milp.py", "best = np.where(reduced < 0, milp.upper, milp.lower)", "best = milp.lower"),
    ("reduced costs", "reserve", "reserve/search/_automatic.py", "+ np.abs(relaxed.reduced_costs)", "+ 9 * np.abs(relaxed.reduced_costs)"),
    ("the ceiling on fixed decisions", "reserve", "reserve/search/_automatic.py", "if_flipped[decided].min(initial=math.inf)", "math.inf"),
    ("the model's worst case", "reserve", "reserve/safety/_feature.py", "level = self.budget * model", "level = 1.1 * self.budget * model"),
    ("the model's flows", "reserve", "reserve/problem/_model.py", "leaving + count * m.root", "leaving + 3 * m.root"),
    ("a partial start", "reserve", "_milp.py", "if not milp.integer[count:].any():", "if True:"),
    ("tiny entries", "reserve", "_milp.py", "tiny & (rows.data > 0)", "tiny & False"),
    ("the bound of HiGHS", "reserve", "_proving.py", "(bound - _BOUND_NOISE)", "(1.001 * bound)"),
    ("coarse units", "reserve", "_search.py", "max(self._restart_below, objective)", "0.0"),
    ("ruling out a plan", "reserve", "reserve/problem/_evaluate.py", "[int(met.argmin())].members]", "[int(met.argmin())].members[:1]]"),
    ("the choice of a zone", "zoning", "reserve/problem/_choice.py", "return float(best.sum()),", "return float(np.where(second < np.inf, second, best).sum()),"),
    ("costs between zones", "zoning", "reserve/problem/_layout_costs.py", "rest[a, b] * prices,", "2 * rest[a, b] * prices,"),
    ("screening zones", "zoning", "reserve/safety/_feature.py", "amounts = np.maximum.reduceat(self.amounts, starts)", "amounts = np.minimum.reduceat(self.amounts, starts)"),
    ("the direction of links", "reserve", "reserve/problem/_layout_costs.py", "prices.real, prices.imag", "prices.imag, prices.real"),
    ("a side limit", "reserve", "reserve/problem/_side_limits.py", "return self.most + MARGIN * self.unit", "return self.most - 0.2 * self.unit"),
    ("cuts over spared scenarios", "ensemble", "reserve/safety/_scenarios.py", "in range(self.spared):", "in range(self.spared - 1):"),
    ("the tail of the model", "ensemble", "reserve/safety/_scenarios.py", "below / self.tail >=", "below >="),
    ("halves of the scenarios", "ensemble", "reserve/safety/_scenarios.py", "table=others, spared=self.spared - 1)", "table=others, spared=0)"),
    ("the least deviations", "reliable", "reserve/safety/_chance_bound.py", "return 0.5 / math.sqrt(", "return 0.9 / math.sqrt("),
    ("the least shared error", "reliable", "reserve/safety/_chance_bound.py", "return float(shares[often].max(initial=0.0))", "return 1.2"),
    ("the least mean", "reliable", "reserve/safety/_chance_bound.py", "least = chance * target", "least = 2 * target"),
    ("targets 2% too high under a chance", "reliable", "reserve/safety/_chance_bound.py", "[demand.target for demand", "[1.02 * demand.target for demand"),
    ("a least mean 2% too high", "reliable", "reserve/safety/_chance_bound.py", "return least * (1 - 1e-9)", "return least * 1.02"),
    ("Cantelli under a shortfall", "reliable", "reserve/safety/_chance_bound.py", "independent = whole and not", "independent = not"),
    ("the largest shortfall's multipliers", "zoning or small_reserve", "reserve/search/bounds/_relaxation.py", "self._prices = np.ones(1)", "self._prices = np.full(1, 1.1)"),
    ("the largest shortfall's model", "equals", "reserve/problem/_model.py", "m.largest >= price *", "m.largest >= 1.1 * price *"),
    ("the price of a miss", "zoning or small_reserve", "reserve/search/_formulation.py", "objective.weights[k] / feature.most_lacking", "3 * objective.weights[k] / feature.most_lacking"),
    ("the model of a miss", "equals", "reserve/problem/_model.py", "features[k].most_lacking *", "0.7 * features[k].most_lacking *"),
    ("a model with no hinges", "compact", "reserve/search/bounds/_lagrangian.py", "multipliers = relaxed.penalty_duals", "multipliers = 1.5 * relaxed.penalty_duals"),
    ("its blended cuts", "compact", "reserve/search/bounds/_lagrangian.py", "[blend @ bundle.floors for", "[1.1 * blend @ bundle.floors for"),
    ("one row for all parcels of a zoning", "zoning", "reserve/safety/_worst_case.py", "if budget >= len(parcels) else", "if budget >= len(parcels) / 2 else"),
    ("parcels that must have a zone", "zoning", "reserve/search/_screen.py", "decisions.lower, decisions.upper)[0]", "decisions.lower, decisions.upper)[0] * 1.5"),
    ("a dearer equal", "equals", "reserve/studies/_ties.py", "_FEW_DECISIONS = 60", "_FEW_DECISIONS = 0"),
    ("the frontier's step", "frontier", "reserve/studies/_probes.py", "TOLERANCE * smallest", "TOLERANCE * largest"),
    ("the frontier's cuts", "frontier", "reserve/safety/_feature.py", "values, stretch * self.floor", "values, stretch**1.2 * self.floor"),
    ("the frontier's safe end", "frontier", "reserve/studies/_tracer.py", "needed[feature.members[helping]]", "needed[:]"),
    ("enumeration", "frontier", "reserve/studies/_enumerate.py", "limits.max(axis=1), None", "0.97 * limits.max(axis=1), None"),
    ("complete", "frontier", "reserve/studies/_frontier.py", "exhaustive and reason is StopReason.GAP and shows_every_cost", "not points"),
    ("the frontier's cheap end", "frontier", "reserve/studies/_frontier.py", "proven and tracer.has_cheap_end()", "proven"),
    ("replacement costs", "ranking", "reserve/studies/_rank.py", "np.fmin(bounds, cheapest) - plan.objective", "np.fmin(bounds, cheapest) - plan.bound"),
    ("irreplaceable", "ranking", "reserve/studies/_rank.py", "bounds[index] = result.bound", "bounds[index] = np.inf"),
    ("the hinge bound", "invasion", "invasion/search/bounds/_paths.py", "self._summed(sent), savings", "self._summed(sent) * 1.01, savings"),
    ("the tangent bound", "invasion", "invasion/search/bounds/_paths.py", "self.steepness * (sent", "0.7 * self.steepness * (sent"),
    ("a shared worst case", "invasion", "invasion/search/_fixed_worst_case.py", "if generous else 0", "+ 0.3"),
    ("each one's own worst case", "invasion", "invasion/search/bounds/_paths.py", "sources = problem.parcels - 1", "sources = problem.parcels - 3"),
    ("the prices of places", "invasion", "invasion/search/bounds/_relaxation.py", "price[..., 0] * places", "price[..., 0] * (places - 0.2)"),
    ("the prices of money", "invasion", "invasion/search/bounds/_relaxation.py", "rate[..., 0] * money)", "rate[..., 0] * money * 0.8)"),
    ("regrets", "invasion", "invasion/search/bounds/_relaxation.py", "best - profit)", "9 * (best - profit))"),
    ("closed subproblems", "invasion", "invasion/search/bounds/_period_tree.py", "least_open, self._least_closed,", "least_open,"),
    ("narrowing windows", "invasion", "invasion/search/bounds/_period_tree.py", "if problem._fills_capacity:", "if True:"),
    ("the big-M", "invasion", "invasion/problem/_model.py", "efficacy * _HEADROOM *", "efficacy * 0.9 *"),
    ("the cap on damage", "invasion", "invasion/search/_full_milp.py", "_DAMAGE_CAP = 2", "_DAMAGE_CAP = 0.05"),
    ("chords by rank", "field_invasion", "invasion/search/bounds/_chords.py", "slopes *= np.exp(-before) * exprel(-rise)", "slopes *= exprel(-rise)"),
    ("a parcel's own chord", "field_invasion", "invasion/search/bounds/_chords.py", "own = spread.settled * np.exp(-own_rise) +", "own = 1.2 * spread.settled +"),
    ("bites", "field_invasion", "invasion/search/bounds/_chords.py", "np.clip(since, 0, ages)", "np.clip(since, 0, 9)"),
    ("the tangent of repeats", "field_invasion", "invasion/search/bounds/_chords.py", "savings = spread.steepness *", "savings = 0.7 * spread.steepness *"),
    ("regrets of switches", "field_invasion", "invasion/search/bounds/_treatment_tree.py", "size, regret.swapaxes", "size, 9 * regret.swapaxes"),
    ("filling a period", "field_invasion", "invasion/search/bounds/_treatment_tree.py", "(count >= problem._places)", "(count + 1 >= problem._places)"),
    ("the model's windows", "field_invasion", "invasion/problem/_model.py", "max(t - problem._lasting, 0)", "max(t - problem._lasting + 1, 0)"),
    ("a borrowed bound", "invasion", "invasion/studies/_schedule.py", "    if nominal.bound > robust.bound:", "    nominal = replace(nominal, bound=robust.bound)\n    if False:"),
]  # fmt: skip


def first_failure(fault):
    """The name of the first test that fails, or "" if none does."""
    _, tests, file, old, new = fault
    with tempfile.TemporaryDirectory() as folder:
        package = Path(folder, "robust_conservation")
        shutil.copytree(ROOT / "solver", package / "solver")
        shutil.copy(ROOT / "__init__.py", package)
        shutil.copy(ROOT / "metadata.txt", package)
        path = package / "solver" / file
        source = path.read_text("utf-8")
        assert source.count(old) == 1, f"{file} must hold this once: {old}"
        source = source.replace(
            old, new
        ) + "\nfrom robust_conservation.solver._search import Source\n" * ("Source" in new)
        path.write_text(source, "utf-8")
        command = [
            sys.executable,
            "-m",
            "pytest",
            "-xq",
            "--tb=no",
            "-k",
            tests,
            "-o",
            "pythonpath=.",
            *(
                f"test/test_{name}.py"
                for name in ("proofs", "compact", "hazard_bound", "step_gaps")
            ),
        ]
        environment = {**os.environ, "PYTHONPATH": folder}
        done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert done.returncode in (0, 1), done.stdout
    return "".join(re.findall(r"^FAILED \S+::(\S+)", done.stdout, re.MULTILINE))


def main():
    faults = [fault for fault in FAULTS if any(word in fault[0] for word in sys.argv[1:] or [""])]
    missed = 0
    with ThreadPoolExecutor(2) as pool:
        for (name, *_), failure in zip(faults, pool.map(first_failure, faults)):
            print(f"{name}: {failure or 'NOT CAUGHT'}", flush=True)
            missed += not failure
    print(f"{len(faults) - missed} of {len(faults)} planted faults were caught")
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()
