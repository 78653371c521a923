"""The module as a workbench: data in memory, the model's parts, and the arrays of results."""

import contextlib
import copy
import datetime
import io
import os
import pickle
import re
import unittest

import meshio
import nibabel
import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

from module_support import ENGINES, SHORT, TOTAL, TYPED, as_image, differences, model, noisy_scans, oncoqmc
from support import ROOT, ProgramTest, read_csv

Y = np.array([0.3, -0.4, 0.5])
FIELDS = {"Diffusion/Model": "lognormal", "Diffusion/Terms": 8, "Diffusion/Lognormal/Variance": 0.1, "Diffusion/Lognormal/Correlation length": 30,
          "Proliferation/Model": "lognormal", "Proliferation/Terms": 8, "Proliferation/Lognormal/Variance": 0.1, "Proliferation/Lognormal/Correlation length": 30}
UNIFORM = {"Diffusion/Model": "uniform", "Diffusion/Terms": 2}


class Manual(ProgramTest):
    def test_the_three_examples(self):
        page = (ROOT / "doc/workbench.md").read_text()
        found = {}
        exec("".join(re.findall(r"^```python\n(.*?)^```", page, re.M | re.S)), found)
        # The slab's mean is from an independent solver, by Gauss-Hermite quadrature.
        for estimate, right in ((found["sobol"], 583.924), (found["lattice"], 583.924), (found["hamiltonian"], found["ours"]["qoi"][TOTAL]["mean"])):
            self.assertAlmostEqual(estimate["mean"], right, delta=3.5 * estimate["standard_error"])
            self.assertLess(estimate["standard_error"], 5)
        self.assertIn(", ".join(map(str, found["weeks"][:-1])), page)
        at_once = model(found["slab"], {"Radiotherapy/Dose": 4, "Radiotherapy/Times": [monday + day for monday in found["weeks"] for day in range(5)]}).state([0, 0, 0])
        assert_allclose(found["u"], at_once, atol=1e-8)


class Memory(ProgramTest):
    def test_an_image_gives_the_digits_of_its_file(self):
        voxels = np.random.default_rng(1).uniform(0, 0.9, (16, 13, 2))
        affine = np.array([[3.9, 0.3, 0, 0.1], [-0.3, 3.9, 0, 1.1], [0, 0, 4, -1], [0, 0, 0, 1]])
        fresh, scaled, in_metres = nibabel.Nifti1Image(voxels, affine), nibabel.Nifti1Image(voxels, affine, dtype="int16"), nibabel.Nifti2Image(voxels, np.diag([1e-3] * 3 + [1]) @ affine)
        in_metres.header.set_xyzt_units("meter")

        def total(image):
            return model(SHORT, {"Initial condition/Type": "image", "Initial condition/Image": image}).evaluate(Y)[0]

        for n, image in enumerate((fresh, scaled, in_metres, nibabel.MGHImage(voxels.astype("float32"), affine))):
            nibabel.save(image, file := self.folder / f"{n}.{'mgz' if n == 3 else 'nii.gz'}")
            self.assertEqual(total(oncoqmc.read_image(file)), total(file))
            self.assertAlmostEqual(total(nibabel.load(file)) / total(file), 1, delta=1e-6 if n == 3 else 0)
        self.assertEqual(total(fresh), total(self.folder / "0.nii.gz"))
        for key in ("Diffusion/Nominal value", "Radiotherapy/Dose map", "Chemotherapy/Concentration map", "Quantities of interest/Reference image"):
            assert_array_equal(*(model(SHORT, {key: image}).evaluate(Y) for image in (fresh, self.folder / "0.nii.gz")), key)
        voxels[0, 0, 0] = np.nan
        for read, given in zip(oncoqmc.read_image((voxels, affine), quiet=True), (voxels, affine)):
            assert_array_equal(read, given)

    def test_tables_and_dates_give_the_digits_of_their_files(self):
        days = [datetime.date(2026, 3, 6), datetime.date(2026, 3, 10)]
        study = SHORT | {"Scans/Type": "volume", "Scans/Labels": {"whole": 0.2}, "Scans/Noise": 0.1, "Sampling/Points": 2, "Time/Time step": 1}
        texts = {"Scans/Files": self.write("volumes.csv", "date,whole (mm2)\n2026-03-06,250\n2026-03-10,400.5\n"), "Schedule/Start date": "2026-03-02"}
        expected = oncoqmc.calibrate(set=study | texts, quiet=True)["calibration"]["cost"]
        rows = list(zip(days, (250, 400.5)))
        for table in ({"date": np.array(days, "datetime64[D]"), "whole (mm2)": [250, 400.5]}, [("date", "whole (mm2)"), *rows],
                      [{"date": day, "whole (mm2)": size} for day, size in rows], np.array(rows, [("date", "datetime64[D]"), ("whole (mm2)", float)])):
            found = oncoqmc.calibrate(set=study | {"Scans/Files": table, "Schedule/Start date": datetime.datetime(2026, 3, 2)}, quiet=True)
            self.assertEqual(found["calibration"]["cost"], expected)

    def test_a_study_resumes_only_with_the_same_image(self):
        voxels, affine = as_image(model(SHORT), model(SHORT).state(Y))
        study = SHORT | {"Initial condition/Type": "image", "Sampling/Points": 8}
        oncoqmc.run(set=study | {"Initial condition/Image": (voxels, affine)}, output=self.folder / "out", quiet=True)
        again = oncoqmc.run(set=study | {"Initial condition/Image": (voxels, affine)}, output=self.folder / "out", resume=True, quiet=True)
        self.assertEqual(again["sampling"]["resumed_solves"], 128)
        with self.assertRaisesRegex(oncoqmc.InputError, "content"):
            oncoqmc.run(set=study | {"Initial condition/Image": (voxels / 2, affine)}, output=self.folder / "out", resume=True, quiet=True)
        self.refused("had in memory", "run", self.folder / "out/parameters.prm")

    def test_tissues_is_the_command(self):
        radius = np.linalg.norm(np.indices((40, 40, 40)) - 19.5, axis=0)
        t1 = np.select([radius < 10, radius < 15, radius < 18], [300, 200, 80]) * np.random.default_rng(1).normal(1, 0.02, radius.shape)
        nibabel.save(image := nibabel.Nifti1Image(t1, np.diag([3, 3, 3, 1])), self.folder / "t1.nii")
        self.call("tissues", "t1.nii", "--output", "labels.nii")
        labels, _ = oncoqmc.tissues(image, quiet=True)
        assert_array_equal(labels, nibabel.load(self.folder / "labels.nii").get_fdata())
        self.assertGreater(np.mean(labels[radius < 9] == 3), 0.9)

    def test_wrong_data(self):
        voxels = np.full((16, 13, 1), 0.5)
        for image in (voxels, (voxels, np.eye(3)), (voxels, np.zeros((4, 4))), (voxels, np.diag([4, 0, 4, 1])), (voxels * 1j, np.eye(4)), (voxels * np.inf, np.eye(4)),
                      (voxels[:0], np.eye(4)), (voxels * 9, np.eye(4)), {"a": [1, 2], "b": [1]}, None):
            with self.assertRaises(oncoqmc.InputError):
                model(SHORT, {"Initial condition/Type": "image", "Initial condition/Image": image})


class Parts(ProgramTest):
    def test_mesh_masses_and_files_share_one_order(self):
        for n, engine in enumerate(ENGINES):
            own = model(SHORT, engine)
            sides = np.diff(own.points[own.cells], axis=1)
            assert_allclose(np.bincount(own.cells.ravel(), np.repeat(np.cross(sides[:, 0], sides[:, 1])[:, 2] / 6, 3)), own.masses)
            self.assertAlmostEqual(own.masses @ own.state(Y), own.evaluate(Y)[0], places=9)
            solved = oncoqmc.solve(set=SHORT | engine, y=Y, output=self.folder / f"out{n}", quiet=True)
            written = meshio.read(max(self.folder.glob(f"out{n}/solution-*.vtu")))
            assert_array_equal(written.points, own.points)
            assert_array_equal(written.cells[0].data, own.cells)
            assert_allclose([written.point_data["u"].ravel(), solved.fields["u"]], [own.state(Y)] * 2, atol=1e-10)

    def test_cube_coefficients_and_names(self):
        own = model(SHORT, UNIFORM)
        self.assertEqual(own.names, ["diffusion", "proliferation", "radiotherapy", "diffusion_1", "diffusion_2"])
        y = own.from_unit_cube([[0.1, 0.5, 0.9, 0.2, 1], [0, 1, 0.5, 0.5, 0]])
        assert_allclose(y[0], [norm.ppf(0.1), 0, norm.ppf(0.9), -0.3, 0.5], atol=1e-14)
        self.assertTrue(np.isfinite(y).all())
        found = own.coefficients(y[0])
        assert_allclose(found["proliferation"], 0.2)
        assert_allclose(found["diffusion"][own.points[:, 0] == 0], 0.6 * np.exp(0.5 * y[0, 0]))
        assert_allclose(own.solve(**found, y=[0, 0, y[0, 2], 0.4, 0.4]), own.state(y[0]), atol=1e-10)

    def test_states_are_those_of_studies_that_end_there(self):
        for more in ({}, TYPED):
            own, times = model(SHORT, more), [8, 2.5, 0, 6.3, 11, 2.5]
            states = own.state([Y, -Y], times=times, species="dead" if more else None)
            self.assertEqual(states.shape, (2, 6, len(own.points)))
            for time, state in zip(times, states[1]):
                assert_allclose(state, model(SHORT, more, {"Time/End time": time}).state(-Y, species="dead" if more else "u"), atol=1e-10)

    def test_two_legs_equal_one(self):
        cavity = np.zeros((16, 13, 1)), np.diag([4, 4, 4, 1])
        cavity[0][6:8, 4:6] = 1
        outline = as_image(model(SHORT), model(SHORT).solve(end=0) > 0.2)
        variants = [{}, {"Time/Scheme": "second order", "Proliferation/Nominal value": "0.2 + t / 50"}, {"Solver/Treatment sampling": "step end"}, {"Radiotherapy/Application": "rate"},
                    {"Surgery/Times": 3, "Surgery/Cavities": cavity}, {"Initial condition/Type": "outline", "Initial condition/Image": outline, "Initial condition/Labels": "1: 0.2", "Scans/Visibility/Spread": 0.5},
                    {"Initial condition/Type": "grown", "Initial condition/Image": outline, "Initial condition/Labels": "1: 0.2", "Initial condition/Age": 4, "Initial condition/Seed width": 5}]
        for settings in [kind | variant for kind in ({}, TYPED) for variant in variants] + [ENGINES[1], ENGINES[1] | TYPED]:
            own = model(SHORT, settings)
            y = np.sin(np.arange(own.dimension) + 1) / 2
            whole = own.solve(y=y)
            assert_allclose(whole.reshape(-1, len(own.points)).sum(axis=0), own.state(y), atol=1e-10)
            for day in (0, 3, 4.5):
                assert_allclose(own.solve(y=y, initial=own.solve(y=y, end=day), start=day), whole, atol=1e-9, err_msg=f"{list(settings)}, day {day}")

    def test_a_leg_takes_doses_in_every_form(self):
        own, share = model(SHORT), model(SHORT).points[:, 0] / 30
        for arguments, settings in (({"doses": [1, 2, 3, 4]}, {"Radiotherapy/Dose": [1, 2, 3, 4]}), ({"doses": 3}, {"Radiotherapy/Dose": 3}),
                                    ({"doses": {5.2: 4, 0: 1}}, {"Radiotherapy/Times": [0, 5.2], "Radiotherapy/Dose": [1, 4]}), ({"doses": {}, "drugs": []}, {"Radiotherapy/Times": "", "Chemotherapy/Times": ""}),
                                    ({"doses": 2 * share}, {"Radiotherapy/Dose map": "x / 30"}), ({"dose_map": share}, {"Radiotherapy/Dose map": "x / 30"}),
                                    ({"drugs": {1: 2}}, {"Chemotherapy/Times": 1, "Chemotherapy/Concentration": 2}), ({"diffusion": share, "end": 12}, {"Diffusion/Nominal value": "x / 30", "Time/End time": 12})):
            assert_allclose(own.solve(**arguments), model(SHORT, settings).state([0, 0, 0]), atol=1e-10, err_msg=str(settings))

    def test_doses_that_would_mislead_get_a_warning(self):
        course = {"Radiotherapy/Course dose": (np.full((16, 13, 1), 20.0), np.diag([4, 4, 4, 1]))}
        for settings, doses, phrase in (({}, {2: 2}, "^$"), ({}, {4: 2}, "day 4 does not act"), ({"Solver/Treatment sampling": "step end"}, {2: 2}, "day 2 does not act"), (course, {3: 2}, "Course dose")):
            own = model(SHORT, settings)
            with contextlib.redirect_stderr(io.StringIO()) as warnings:
                own.solve(start=2, end=4, doses=doses)
            self.assertRegex(warnings.getvalue(), phrase)
        with self.assertRaisesRegex(oncoqmc.InputError, "would override"):
            oncoqmc.compare({}, {"Radiotherapy/Times": 3}, set=SHORT)

    def test_log_posterior_is_minus_the_cost_at_the_mode(self):
        study = SHORT | UNIFORM | noisy_scans(model(SHORT, UNIFORM), [*Y, 0.4, -0.4], np.random.default_rng(1)) | {"Sampling/Points": 2}
        for noise in (0.02, "auto"):
            fit = oncoqmc.calibrate(set=study | {"Scans/Noise": noise}, quiet=True)["calibration"]
            assert_allclose(fit["mode_y"], [*fit["mode"][:3], *norm.cdf(fit["mode"][3:]) - 0.5], atol=1e-14)
            own = model(study, {"Scans/Noise": noise})
            self.assertAlmostEqual(own.log_posterior(fit["mode_y"]), -fit["cost"], places=6)
        y = np.array([*Y, 0.2, -0.3])
        assert_allclose(own.log_posterior_gradient(y), differences(own.log_posterior, y), rtol=1e-5)

    def test_wrong_shapes_and_values(self):
        own, typed = model(SHORT), model(SHORT, TYPED)
        ones = np.ones(len(own.points))
        calls = [lambda: own.from_unit_cube([0.5, 0.5]), lambda: own.from_unit_cube([0.5, 0.5, 1.1]), lambda: own.from_unit_cube([0.5, 0.5, np.nan]), lambda: own.coefficients([1]),
                 lambda: own.gradient(Y, "total"), lambda: own.state(Y, species="live"), lambda: own.log_posterior(Y), lambda: typed.solve(initial=ones / 2),
                 lambda: typed.solve(initial={"live": 0.1}), *(lambda times=times: own.state(Y, times) for times in ([], [-1], [np.nan], [[1]], "a"))]
        for arguments in ({"diffusion": ones[1:]}, {"diffusion": -ones}, {"proliferation": ones * np.nan}, {"initial": 2 * ones}, {"initial": [ones, ones]}, {"initial": []}, {"doses": [1, 2]},
                          {"doses": [1, 2, 3, -4]}, {"doses": {-1: 2}}, {"doses": "many"}, {"drugs": [1]}, {"start": 5, "end": 4}, {"start": -1}, {"end": np.inf}, {"end": [1, 2]}, {"y": [Y, Y]}):
            calls.append(lambda arguments=arguments: own.solve(**arguments))
        for n, call in enumerate(calls):
            with self.subTest(n), self.assertRaises(oncoqmc.InputError):
                call()


class Arrays(ProgramTest):
    def test_samples_weights_and_maps_give_the_summary_and_the_files(self):
        prior = model(SHORT, FIELDS)
        scans = noisy_scans(prior, np.sin(np.arange(19)), np.random.default_rng(1), noise=0.1)
        quick = SHORT | FIELDS | {"Sampling/Points": 16, "Sampling/Save samples": True, "Solver/Tolerance": 1e-8}
        for n, more in enumerate(({}, {"Sampling/Method": "adapted"}, scans, scans | {"Scans/Least effective share": 1})):
            results = oncoqmc.run(set=quick | more, output=(folder := self.folder / f"out{n}"), quiet=True)
            assert_allclose(results.weights @ prior.evaluate(results.samples)[:, 0], results["qoi"][TOTAL]["mean"], rtol=1e-6)
            assert_allclose(results.weights @ prior.state(results.samples), results.fields["mean"], atol=1e-6)
            saved = sorted(read_csv(folder / "y.csv"), key=lambda row: (int(row["index"]), int(row["shift"])))
            assert_array_equal([[float(row[name]) for name in ["weight", *prior.names]] for row in saved], np.column_stack([results.weights, results.samples]))
            self.assertEqual(results.maps["mean"][0].ndim, 3)
            if "Scans/Files" not in more:
                continue
            for name, values in prior.coefficients(results.samples).items():
                assert_allclose(results.fields[f"{name}_mean"], results.weights @ values, rtol=1e-9)
                assert_allclose(results.fields[f"{name}_standard_deviation"]**2, results.weights @ (values - results.weights @ values)**2, rtol=1e-6)
                assert_allclose(results.fields[f"{name}_fit"], prior.coefficients(results["calibration"]["mode_y"])[name], rtol=1e-9)
            for name, values in meshio.read(folder / "inferred.vtu").point_data.items():
                assert_array_equal(values.ravel(), results.fields[name])
                written = nibabel.load(folder / f"{name}.nii.gz")
                assert_allclose(written.get_fdata(), results.maps[name][0], rtol=1e-6, atol=1e-12)
                assert_allclose(written.affine, results.maps[name][1])
        for plain in (pickle.loads(pickle.dumps(results)), copy.deepcopy(results)):
            self.assertEqual(plain, results)

    def test_scans_remove_variance_where_the_tumour_is(self):
        study = SHORT | FIELDS | {"Diffusion/Spread": 0, "Proliferation/Spread": 0, "Proliferation/Terms": 24, "Solver/Tolerance": 1e-6}
        prior = model(study)
        scans = noisy_scans(prior, np.zeros(prior.dimension), np.random.default_rng(1))
        removed = oncoqmc.calibrate(set=study | scans | {"Sampling/Points": 128}, quiet=True).fields["proliferation_variance_removed"]
        distance = np.hypot(*(prior.points[:, :2] - [27, 22]).T)
        self.assertGreater(removed[distance < 5].min(), 0.7)
        self.assertLess(removed[distance > 32].mean(), 0.15)

    def test_true_fields_lie_within_their_bands(self):
        study = SHORT | FIELDS | {"Solver/Tolerance": 1e-5, "Time/Time step": 1, "Sampling/Points": 32}
        prior, random, held = model(study), np.random.default_rng(30), []
        count = 200 if os.environ.get("ONCOQMC_LONG") else 20
        for y in random.normal(size=(count, prior.dimension)):
            maps = oncoqmc.calibrate(set=study | noisy_scans(prior, y, random, noise=0.05), quiet=True).fields
            held.append([np.mean((maps[f"{name}_q05"] < truth) & (truth < maps[f"{name}_q95"])) for name, truth in prior.coefficients(y).items()])
        print(f"Of {count} patients, the bands hold the diffusion and the proliferation at {np.mean(held, axis=0).round(3)} of the vertices")
        assert_allclose(np.mean(held, axis=0), 0.9, atol=0.03 if count == 200 else 0.09)


unittest.main()
