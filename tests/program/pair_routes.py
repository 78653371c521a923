"""For each command, the independent routes to what a row of test_pairs.py computes."""

import json
import re
import subprocess
import urllib.request
import xml.etree.ElementTree as xml
from dataclasses import dataclass
from pathlib import Path

import meshio
import nibabel
import numpy as np
from pair_features import CORRELATION, FEATURES, IGNORED, LOOSE, PLAIN_ROUTE, settings_of, values_of
from pair_patient import Patient, listed
from scipy.stats import norm
from support import command_line, read_csv

TOTAL = "total_cellularity"
# The test makes about 1,000 comparisons, with errors from 16 shifts.
MOST_STANDARD_ERRORS = 4.5


@dataclass
class Results:
    summary: dict
    folder: Path

    def samples(self):
        """The totals of a study on one level, and their weights."""
        rows = read_csv(self.folder / "samples.csv")
        return np.array([[float(row[TOTAL]), float(row.get("weight", 1))] for row in rows]).T


class Study:
    """A row, and its variants on the same patient."""

    def __init__(self, test, row, patient=None):
        self.test, self.row, self.patient = test, row, patient or Patient(row, test.folder)
        # The plans must agree up to the last scan. Sampled at a step's end, the dose of that very day acts before it.
        other = "2, 2, 2, 5" if row["treatment sampling"] == "step end" else "2, 2, 4, 3"
        self.plans = [test.write(f"plan{i}.prm", f"subsection Radiotherapy\n  set Dose = {doses}\nend\n") for i, doses in enumerate(("2", other))]
        self.rival = test.write("rival.prm", "subsection Radiotherapy\n  set Alpha = 0.05\nend\n")

    def n_spreads(self):
        return 3 + (self.row["start"] == "grown") + (self.row["model"] == "typed") + (self.row["own prior"] == "yes")

    def but(self, **changes):
        return Study(self.test, {**self.row, **changes}, self.patient)

    def with_other_engine(self):
        return self.but(engine="distributed" if self.row["engine"] == "ensemble" else "ensemble", ranks="1", resume="no")

    def has_all_points(self):
        """The distributed engine is slow, so it takes only a few samples. But tempering solves many anyway."""
        return self.row["engine"] == "ensemble" or self.row["tempering"] == "yes"

    def solver_error(self):
        """What the row's tolerance may cost a result, as a share of it."""
        return {"tight": 1e-6, "loose": 10 * LOOSE, "automatic": 30 * LOOSE}[self.row["tolerance"]]

    def words(self, plan=None):
        command = self.row["command"]
        files = self.plans if command == "compare" else [plan or self.plans[0]]
        if command == "select":
            files.append(self.rival)
        if command == "cohort":
            files.append(self.test.write("patients.csv", "patient,Sampling/Seed\nA,\n"))
        return [command, *files, *(flag for value in values_of(self.row) for flag in value.flags)]

    def options(self, more=()):
        # Each run makes its own fit, or the routes would share it.
        settings = [*settings_of(self.row, self.patient), "Karhunen-Loeve/Cache directory=none", *more]
        return {"settings": settings, "ranks": max(value.ranks for value in values_of(self.row))}

    def run(self, *flags, more=(), plan=None, output=None):
        return Results(*self.test.results(*self.words(plan), *flags, output=output, **self.options(more)))

    def many_random_points(self):
        return [f"Sampling/Points={32 if self.row['method'] == 'multilevel' else 64}", "Sampling/Seed=77"]

    def by_monte_carlo(self, command="run", plan=None, **changes):
        return self.but(command=command, **{**PLAIN_ROUTE, **changes}).run(more=self.many_random_points(), plan=plan)


def numbers_in(tree):
    if isinstance(tree, dict):
        tree = list(tree.values())
    if isinstance(tree, list):
        return [number for branch in tree for number in numbers_in(branch)]
    return [tree] if isinstance(tree, float) else []


def common_to_engines(tree):
    """Each engine has its own solver's error in a budget. The error bar of a quantile or the worst mean of a few samples rests on the
    small gaps between them, so it is only as exact as they are, and its upper end stands for it."""
    if isinstance(tree, list):
        return [common_to_engines(branch) for branch in tree]
    if not isinstance(tree, dict):
        return tree
    common = {key: common_to_engines(branch) for key, branch in tree.items() if key != "solver"}
    for estimate in map(common.get, ("worst_mean", "q05", "q50", "q95")):
        if isinstance(estimate, dict):
            estimate["standard_error"] += estimate["value"]
    return common


def run_row(test, study, *keys):
    """Runs the row, whose `keys` must be those of a fresh run on one rank with the ensemble engine.

    Returns results with all points. Those of tempering are left to their statistics on the other engine, since a Markov
    chain magnifies the last digits.
    """
    plain = study.but(engine="ensemble", ranks="1", resume="no")
    if study.has_all_points():
        results = run_with_features(test, study, points=8)
        if plain.row != study.row and study.row["engine"] == "ensemble":
            fresh = plain.run().summary
            test.assertEqual([results.summary[key] for key in keys], [fresh[key] for key in keys])
        return results

    # With one point, the levels have the same samples although their work depends on the engine.
    points = 2 if study.row["resume"] == "yes" and study.row["method"] != "multilevel" else 1
    # The engines try other step lengths, so their fits of a flat posterior stop apart, and would give other samples.
    same_fit = [f"Karhunen-Loeve/Cache directory={test.folder / 'fit'}"] if study.row["start"] == "grown" else []
    found, fresh = run_with_features(test, study, points, same_fit), plain.run(more=[f"Sampling/Points={points}", *same_fit])
    # At a loose tolerance the engines err apart, which a search or a count of voxels magnifies.
    share = 2e-3 if study.row["tolerance"] == "tight" else 2e-2
    levels = [run.summary.get("sampling", {}).get("levels", []) for run in (found, fresh)]
    if len(levels[0]) == len(levels[1]):
        np.testing.assert_allclose(*(numbers_in([common_to_engines(run.summary[key]) for key in keys]) for run in (found, fresh)), rtol=share, atol=2e-3)
    else:  # A level may pay only in the ensemble engine's single precision. Then the corrections have other samples.
        test.assertAlmostEqual(levels[0][0]["term"]["value"] / levels[1][0]["term"]["value"], 1, delta=share)
        assert_agree(test, *map(sum_of_corrections, levels), "the levels' corrections")
    return plain.run()


def sum_of_corrections(levels):
    terms = [level["term"] for level in levels[1:]]
    return {"value": sum(term["value"] for term in terms), "standard_error": np.linalg.norm([term["standard_error"] for term in terms])}


def run_with_features(test, study, points, more=()):
    """Runs the row as it is, and makes sure that its features are at work."""
    row = study.row
    if row["resume"] == "yes":
        leave_unfinished(study, points)
    results = study.run(more=[f"Sampling/Points={points}", *more], output="row")
    summary = results.summary
    test.assertEqual([warning for warning in summary["warnings"] if "unused" in warning], [])
    for name in row.keys() - IGNORED.get(row["command"], set()):
        shows = FEATURES[name][row[name]].shows
        test.assertTrue(not shows or shows({**summary.get("models", [{}])[0], **summary}), f"{name} has no effect")
    if row["command"] == "run":
        test.assertEqual("species" in summary, row["model"] == "typed")
        # A multilevel map is interpolated from the coarser meshes, and then kept within [0, 1].
        integral = integrate_map(study, results, "fields", "mean", after_surgery=row["surgery"] == "yes")
        test.assertAlmostEqual(integral / summary["qoi"][TOTAL]["mean"], 1, delta=0.01 if row["method"] == "multilevel" else study.solver_error())
    return results


def leave_unfinished(study, points):
    """With fewer points; where that cannot be extended, it loses its last series instead."""
    extends = points > 1 and study.row["command"] != "optimize"
    folder = study.run(more=[f"Sampling/Points={points // 2 if extends else points}"], output="row").folder
    if not extends:
        (folder / "summary.json").unlink()
        max(folder.glob("checkpoint-*")).unlink()


def assert_agree(test, found, expected, what, slack=0):
    """Two estimates, within their error bars."""
    values = [estimate.get("mean", estimate.get("value")) for estimate in (found, expected)]
    error = np.hypot(found["standard_error"], expected["standard_error"])
    test.assertAlmostEqual(*values, delta=MOST_STANDARD_ERRORS * error + slack + 1e-7 * abs(values[1]), msg=what)


def assert_same_forecast(test, study, found, expected):
    """A study that cannot temper may doubt its own error bars. It must then still be within half a deviation."""
    is_in_doubt = any("error bars may be too small" in warning for warning in found.get("warnings", []))
    doubt = 0.5 if is_in_doubt else 0
    for name in expected["qoi"]:
        for at, right in zip(found["forecast"][name], expected["forecast"][name], strict=True):
            # Most samples progress at one end of three days, so a rare one at the other end leaves no trace in an error bar.
            slack = 0.1 if name == "time_to_progression" else max(1e-4, study.solver_error()) * right["mean"]
            assert_agree(test, at, right, f"{name} on day {at['time']}", slack=slack + doubt * right["standard_deviation"])
            test.assertTrue(0 <= at["growth_probability"]["value"] <= 1)
    has_grown, has_progressed = (found["qoi"][name]["growth_probability"] for name in (TOTAL, "time_to_progression"))
    test.assertGreaterEqual(has_progressed["value"], has_grown["value"] - 2 * has_grown["standard_error"] - 0.02)
    total, right = found["qoi"][TOTAL], expected["qoi"][TOTAL]
    assert_agree(test, total["q50"], right["q50"], "median", slack=doubt * right["standard_deviation"])
    test.assertAlmostEqual(total["standard_deviation"] / right["standard_deviation"], 1, delta=0.35)
    # Wide error bars would agree with anything. These are no worse than those of 16 random samples, or the mean is near without them.
    if is_in_doubt:
        test.assertAlmostEqual(total["mean"], right["mean"], delta=right["standard_deviation"])
    else:
        test.assertLess(total["standard_error"], right["standard_deviation"] / 4)


def read_pieces(folder, file):
    index = folder / f"{file}.pvtu"
    names = [piece.get("Source") for piece in xml.parse(index).iter("Piece")] if index.exists() else [f"{file}.vtu"]
    return [meshio.read(folder / name) for name in names]


def read_map(results, name):
    """In the order of the vertices' places, which is the same for every partition."""
    pieces = read_pieces(results.folder, "fields")
    _, first = np.unique(np.vstack([piece.points for piece in pieces]).round(4), axis=0, return_index=True)
    return np.concatenate([piece.point_data[name].ravel() for piece in pieces])[first]


def assert_same_maps(test, found, expected):
    """On average over the vertices, within the errors of 16 random samples."""
    def distance(name):
        return abs(read_map(found, name) - read_map(expected, name)).sum()

    deviations, probabilities = read_map(expected, "standard_deviation"), read_map(expected, "exceedance_probability")
    test.assertLess(distance("mean"), 0.5 * deviations.sum())
    test.assertLess(distance("standard_deviation"), 0.35 * deviations.sum())
    test.assertLess(distance("exceedance_probability"), 0.5 * np.sqrt(probabilities * (1 - probabilities)).sum() + 0.1)


def integrate_map(study, results, file, name, after_surgery=False):
    """With the lumped masses. A box's cells are all alike, and a shell of the sphere has four vertices on either side."""
    summary, integral = results.summary, 0
    for piece in read_pieces(results.folder, file):
        cells = piece.cells[0].data
        masses = summary["mesh"]["measure"] / summary["mesh"]["cells"] / cells.shape[1]
        if study.row["domain"] == "sphere":
            own = piece.points[cells, 0]
            other = own.min(axis=1, keepdims=True) + own.max(axis=1, keepdims=True) - own
            masses = np.pi * abs(own - other) * (3 * own**2 + 2 * own * other + other**2) / 12
        if after_surgery:
            cavity = nibabel.load(study.patient.cavity())
            centres = nibabel.affines.apply_affine(np.linalg.inv(cavity.affine), piece.points[cells].mean(axis=1))
            cells = cells[cavity.get_fdata()[tuple(np.floor(centres + 0.500001).astype(int).T)] == 0]
        integral += np.sum(masses * piece.point_data[name].ravel()[cells])
    return integral


def check_run(test, study):
    found, expected = run_row(test, study, "qoi", "forecast"), study.by_monte_carlo()
    assert_same_forecast(test, study, found.summary, expected.summary)
    assert_same_maps(test, found, expected)


def check_solve(test, study):
    """A finite difference by the other engine, in one direction of y and the doses together."""
    row = study.row
    n_scans = 2 * (row["scan"] != "none") + (row["start"] != "formula")
    n_terms = study.n_spreads() + 5 * (row["fields"] == "random") + (n_scans + 1) * (row["visibility"] == "yes")
    if row["start"] == "grown":  # Each seed's place, the later seeds' sizes, and two levels.
        n_terms += study.patient.count_lesions() * (len(study.patient.domain.sides) + 1) - 1 + 2
    y, by_y, by_dose = np.sin(np.arange(n_terms) + 1) / 2.5, np.cos(np.arange(n_terms)), np.array([1, -2, 3, 1.5])
    y[1] = 2.6 if row["model"] == "typed" else 1.6  # A fast sample, if there are any. In a typed model, crowding slows its core.

    def solve(route, step, *flags, tolerance=1e-13):
        file = test.write("y.txt", " ".join(map(str, y + step * by_y)))
        return route.run("--y", file, *flags, more=[f"Radiotherapy/Dose={listed(2 + step * by_dose)}", f"Solver/Tolerance={tolerance}"])

    found = solve(study, 0, "--gradient")
    total = found.summary["qoi"][TOTAL]
    ahead = solve(study.with_other_engine(), 1e-6).summary["qoi"]
    for name, quantity in found.summary["qoi"].items():
        np.testing.assert_allclose(quantity["value"], ahead[name]["value"], rtol=1e-5, err_msg=name)
    if row["tolerance"] == "loose":
        loose = solve(study, 0, "--gradient", tolerance=LOOSE).summary["qoi"]
        np.testing.assert_allclose(numbers_in(loose), numbers_in(found.summary["qoi"]), rtol=study.solver_error(), atol=study.solver_error() * total["value"])
    if row["tolerance"] == "automatic":  # A single solve has no error bar to hide behind.
        test.assertEqual(solve(study, 0, tolerance="auto").summary["qoi"], solve(study, 0, tolerance=1e-10).summary["qoi"])
    if row["files"] != "NIfTI":  # Pixels have 16 bits, and rounding picks the tensor of a cell between two voxels.
        in_place = solve(study.but(files="NIfTI", ranks="1"), 0).summary["qoi"][TOTAL]
        test.assertAlmostEqual(total["value"] / in_place["value"], 1, delta=1e-3 if row["tensor"] == "yes" else 1e-4)
    slope = by_y @ total["gradient"] + by_dose @ total["dose_gradient"]["radiotherapy"]
    test.assertAlmostEqual(slope, (ahead[TOTAL]["value"] - total["value"]) / 1e-6, delta=1e-5 * total["value"])
    correlation = CORRELATION * (row["own prior"] == "yes")
    by_proliferation = total["gradient"][1] / 0.4 / np.sqrt(1 - correlation**2)
    for name, expected in (("diffusion", total["gradient"][0] / 0.4 - correlation * by_proliferation), ("proliferation", by_proliferation),
                           ("dose", 2 * sum(total["dose_gradient"]["radiotherapy"]))):
        integral = integrate_map(study, found, "sensitivity", f"sensitivity_to_{name}")
        test.assertAlmostEqual(integral, expected, delta=1e-7 * total["value"], msg=name)
    test.assertEqual("too fast" in (found.folder / "oncoqmc.log").read_text(), row["fast samples"] == "yes")


def assert_same_comparison(test, study, plans, first, second):
    """The plans of a summary, and a Monte Carlo run of each at the same points."""
    for plan, alone in zip(plans, (first, second), strict=True):
        assert_same_forecast(test, study, plan, alone.summary)
    (before, weights), (after, _) = first.samples(), second.samples()
    shares = weights / weights.sum()
    mean = shares @ (after - before)
    difference = plans[1]["difference"][TOTAL]
    assert_agree(test, difference, {"mean": mean, "standard_error": np.linalg.norm(shares * (after - before - mean))}, "difference")
    test.assertAlmostEqual(difference["mean"], plans[1]["qoi"][TOTAL]["mean"] - plans[0]["qoi"][TOTAL]["mean"], delta=1e-9 * before.mean())
    test.assertTrue(0 <= difference["probability_less"]["value"] <= 1)
    assert_agree(test, difference["probability_less"], {"value": shares @ (after < before), "standard_error": 0}, "probability", slack=0.03)


def check_compare(test, study):
    plans = run_row(test, study, "plans").summary["plans"]
    assert_same_comparison(test, study, plans, *(study.by_monte_carlo(plan=plan) for plan in study.plans))


def check_optimize(test, study):
    found = run_row(test, study, "plans", "optimization")
    plan = found.summary["optimization"]
    test.assertLessEqual(plan["bed"], plan["given_bed"] * (1 + 1e-9))
    # The doses that have acted on a fitted scan stay. At a step's end, that of the last scan's own day has.
    n_fixed = 0 if study.row["scan"] == "none" else 1 if study.row["held back"] == "yes" else 2 + (study.row["treatment sampling"] == "step end")
    test.assertEqual(plan["doses"][:n_fixed], [2] * n_fixed)
    if n_fixed == 3:  # The last dose is best at the limit, where it was.
        test.assertAlmostEqual(plan["doses"][3], 2, delta=1e-6)
    else:
        test.assertNotEqual(plan["doses"][n_fixed], 2)
        test.assertLess(found.summary["plans"][1]["difference"][TOTAL]["interval_95"][1], 0)
    # plan.prm holds the whole study, so only the route is set.
    route = ["Sampling/Method=monte carlo", "Solver/Engine=ensemble", "Solver/Ranks per sample=1", "Solver/Tolerance=1e-10",
             "Sampling/Effective samples=0", *study.many_random_points()]
    route += ["Scans/Least effective share=auto"] if study.row["tempering"] == "yes" else []
    written = Results(*test.results("run", found.folder / "plan.prm", settings=route))
    # Only the same files give the same fit, and so the same samples.
    assert_same_comparison(test, study, found.summary["plans"], study.by_monte_carlo(files=study.row["files"]), written)
    coarse = study.but(engine="ensemble", ranks="1", resume="no").run(more=["Optimization/Search mesh=coarse"]).summary
    test.assertAlmostEqual(coarse["plans"][1]["qoi"][TOTAL]["mean"] / found.summary["plans"][1]["qoi"][TOTAL]["mean"], 1, delta=2e-3)


def check_budget(test, study):
    """Each error is what the mean moves by in a study of its own with the finer setting, and its own fit."""
    found = run_row(test, study, "qoi", "budget").summary
    direct = study.but(command="run", **{**PLAIN_ROUTE, "method": "lattice"})
    own = direct.run(more=["Sampling/Seed=77"])
    assert_same_forecast(test, study, found, own.summary)

    def shift_means(results):
        totals, weights = (column.reshape(16, -1) for column in results.samples())
        return np.average(totals, weights=weights, axis=1)

    for source, factor, finer in (("time_step", 1, ["Time/Scheme=second order", "Time/Time step=0.25"]), ("mesh", 4 / 3, ["Mesh/Refinements=1"])):
        changes = factor * (shift_means(direct.run(more=["Sampling/Seed=77", *finer])) - shift_means(own))
        error = abs(changes.mean())
        # The budget has as much noise again, and Richardson's extrapolation is not exact at such steps.
        noise = changes.std(ddof=1) * np.sqrt(2 / len(changes))
        test.assertAlmostEqual(found["budget"][TOTAL][source], error, delta=0.25 * error + MOST_STANDARD_ERRORS * noise, msg=source)
    test.assertLess(found["budget"][TOTAL]["solver"], study.solver_error() * found["qoi"][TOTAL]["mean"])


def check_sensitivity(test, study):
    found = run_row(test, study, "qoi", "sensitivity").summary
    expected = study.by_monte_carlo("sensitivity").summary
    assert_same_forecast(test, study, found, expected)
    for name, indices in expected["sensitivity"][TOTAL].items():
        for kind, index in indices.items():
            # A regression on few samples misses a little that its error bars do not count.
            assert_agree(test, found["sensitivity"][TOTAL][name][kind], index, f"{kind} index of {name}", slack=0.03)
    test.assertNotIn("chemotherapy", found["verdict"])


def check_calibrate(test, study):
    """The other engine serves the posterior's density, which must peak at the mode. Monte Carlo predicts the scans."""
    points = 8 if study.has_all_points() else 2
    if study.row["resume"] == "yes":
        study.run(more=[f"Sampling/Points={points // 2}"], output="row")
    results = study.run(more=[f"Sampling/Points={points}"], output="row")
    fit = results.summary["calibration"]
    test.assertTrue(fit["converged"])
    if study.row["tempering"] == "yes":
        test.assertEqual(fit["sampler"], "tempered")
    elif fit["sampler"] == "tempered":  # Unasked, it needs a poor trial.
        percent = re.search(r"(\S+)% of the trial's samples are effective", (results.folder / "oncoqmc.log").read_text())[1]
        test.assertLess(float(percent), 25)
    for scan, right in zip(fit["scans"], study.by_monte_carlo("calibrate").summary["calibration"]["scans"], strict=True):
        # Four standard errors of the median of a Gaussian, if half of the samples are effective.
        found, right = scan["predicted_volume"], right["predicted_volume"]
        test.assertAlmostEqual(found["q50"], right["q50"], delta=4 * 0.38 * (right["q95"] - right["q05"]) / np.sqrt(8 * points))
    other = study.with_other_engine()
    same_noise = [f"Scans/Noise={fit['noise']}"]  # Else the server would estimate its own.
    server = subprocess.Popen(command_line("serve", study.plans[0], "--quiet", "--port", 0, **other.options(same_noise)),
                              stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    test.addCleanup(lambda: (server.terminate(), server.communicate()))
    address = server.stdout.readline().split()[-1]
    # After the spreads, the two fields take turns; that of diffusion is uniform.
    n_spreads = study.n_spreads()
    uniform = [n_spreads, n_spreads + 2] if study.row["fields"] == "random" else []

    def cost(x):
        y = x.copy()
        y[uniform] = norm.cdf(x[uniform]) - 0.5
        body = json.dumps({"name": "posterior", "input": [list(y)]}).encode()
        request = urllib.request.Request(f"{address}/Evaluate", body, {"Content-Type": "application/json"})
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as response:
            return x[uniform] @ x[uniform] / 2 - json.load(response)["output"][0][0]

    mode = np.array(fit["mode"])
    test.assertAlmostEqual(cost(mode), fit["cost"], delta=study.solver_error() * fit["cost"])
    # The cost jumps where a faster sample takes shorter steps, so the directions of proliferation are then left out.
    proliferation = [1, n_spreads + 1, n_spreads + 3, n_spreads + 4] if study.row["fields"] == "random" else [1]
    proliferation += [0] * (study.row["own prior"] == "yes")
    for step in 0.1 * np.delete(np.eye(len(mode)), proliferation if study.row["fast samples"] == "yes" else [], axis=0):
        test.assertGreater(min(cost(mode + step), cost(mode - step)), fit["cost"])


def check_cohort(test, study):
    """Its one patient has the digits of a run, and the forecast of the last scan is that of a calibration without it."""
    points = [f"Sampling/Points={8 if study.has_all_points() else 1}"]
    if study.row["resume"] == "yes":
        (study.run(more=points, output="row").folder / "summary.json").unlink()
    cohort = study.run(more=points, output="row")
    patient = cohort.summary["patients"][0]
    found = json.loads((cohort.folder / patient["folder"] / "summary.json").read_text())
    alone = study.but(command="run", resume="no")
    test.assertEqual(found["qoi"], alone.run(more=points).summary["qoi"])
    if study.row["surgery"] == "yes":  # It lies between the two scans.
        test.assertEqual(patient["forecasts"], [])
    elif study.row["scan"] != "none":
        scan = alone.but(command="calibrate", **{"held back": "yes"}).run(more=points).summary["calibration"]["scans"][-1]
        test.assertEqual(patient["forecasts"][0]["median"], scan["predicted_volume"]["q50"])


def check_select(test, study):
    """Each model has the evidence and the forecast of a Monte Carlo run of its own."""
    found = run_row(test, study, "qoi").summary
    for model, file in zip(found["models"], (study.plans[0], study.rival), strict=True):
        alone = study.by_monte_carlo(plan=file).summary
        assert_agree(test, model["log_evidence"], alone["calibration"]["log_evidence"], "evidence")
        assert_same_forecast(test, study, model, alone)
    average = sum(model["probability"] * model["qoi"][TOTAL]["mean"] for model in found["models"])
    test.assertAlmostEqual(found["qoi"][TOTAL]["mean"] / average, 1, places=9)


def check_target(test, study):
    """Its mean and its shares are those of Monte Carlo."""
    found, expected = run_row(test, study, "target"), study.by_monte_carlo("target")
    means = [nibabel.load(results.folder / "mean.nii.gz").get_fdata() for results in (found, expected)]
    test.assertLess(abs(means[0] - means[1]).sum() / means[1].sum(), 0.08)
    test.assertAlmostEqual(found.summary["target"]["volume"] / expected.summary["target"]["volume"], 1, places=7)
    test.assertAlmostEqual(found.summary["target"]["outer_share"], expected.summary["target"]["outer_share"], delta=0.03)


ROUTES = {"run": check_run, "target": check_target, "cohort": check_cohort, "solve": check_solve, "compare": check_compare, "budget": check_budget,
          "sensitivity": check_sensitivity, "calibrate": check_calibrate, "optimize": check_optimize, "select": check_select}
