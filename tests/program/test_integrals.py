"""Quantities of interest/Integrals, against sums over the model's states and against the built-in quantities."""

import unittest

import numpy as np
from numpy.testing import assert_allclose

from module_support import ENGINES, SHORT, TOTAL, TYPED, as_image, differences, model, oncoqmc, two_tissues
from support import ProgramTest, read_csv

KEY = "Quantities of interest/Integrals"
Y = np.array([0.3, -0.4, 0.5])
HALVES = SHORT | {KEY: {"left": "u * (x < 27)", "right": "u * (x >= 27)", "all": "u"}, "Sampling/Points": 16, "Solver/Tolerance": 1e-9}


class Values(ProgramTest):
    def test_place_time_maps_and_tissues(self):
        plain = model(two_tissues(self.folder))
        x, masses, u = plain.points[:, 0], plain.masses, plain.state(Y)
        in_white = masses * np.clip((x - 28) / 4 + 0.5, 0, 1)
        in_white[(x == 28) & (plain.points[:, 1] == 0)], in_white[(x == 28) & (plain.points[:, 1] == 48)] = 16 / 3, 8 / 3  # Two triangles, and one.
        formulas = {"left": ("u * (x < 20)", masses @ (u * (x < 20))), "squared": ("t * u^2 * weight_map", 8 * masses @ (u**2 * (x + 1))),
                    "white": ("u * white_matter", in_white @ u), "mixed": ("tissue_2 ? 1 : max(u, 0.1)", 28 * 48 + in_white @ np.maximum(u, 0.1))}
        for engine in ENGINES:
            own = model(two_tissues(self.folder), engine, {KEY: {name: text for name, (text, _) in formulas.items()}, "Equations/Maps": {"weight_map": as_image(plain, x + 1)}})
            self.assertEqual(own.quantities, [*plain.quantities, *formulas])
            assert_allclose(own.evaluate(Y)[-4:], [value for _, value in formulas.values()], rtol=1e-9)

    def test_every_quantity_has_its_gradient(self):
        cavity = np.zeros((16, 13, 1)), np.diag([4, 4, 4, 1])
        cavity[0][6:8, 4:6] = 1
        more = {KEY: "ratio: live / (0.1 + u) * (y > 20); lost: dead^2 + 1", "Surgery/Times": 3.5, "Surgery/Cavities": cavity, "Scans/Visibility/Spread": 0.3}
        for engine in ENGINES:
            own, y = model(SHORT, TYPED, engine, more), np.append(Y, 0.4)
            for name, expected in zip(own.quantities, differences(own.evaluate, y)):
                assert_allclose(own.gradient(y, quantity=name), expected, rtol=1e-4, atol=1e-6, err_msg=name)
            solved = oncoqmc.solve(set=SHORT | TYPED | engine | more, y=y, gradient=True, quiet=True)
            assert_allclose(solved["qoi"]["ratio"]["gradient"], own.gradient(y, "ratio"), rtol=1e-8)

    def test_refusals(self):
        for text, phrase in (("a: u * gray", 'Did you mean "grey"'), ("tumor_volume: u", "already use"), ("weight: u", "already use"), ("a: kappa * u", "no known name"),
                             ("a: u; a: 2 * u", "twice"), ("my sum: u", "no name"), ("u * 2", "cannot understand"), ("a: u, b: u", "semicolon"),
                             ("; ".join(f"q{n}: u" for n in range(17)), "at most 16"), ("a: log(u - 1)", "no finite number")):
            with self.subTest(text), self.assertRaisesRegex(oncoqmc.InputError, phrase):
                model(two_tissues(self.folder), {KEY: text}).evaluate(Y)
        for settings, phrase in (({"Sampling/Quantity": "lefty"}, 'Did you mean "left"'), ({"Optimization/Quantity": "tumor_volume"}, "no smooth"),
                                 ({KEY: "a: u > 0.2", "Optimization/Quantity": "a"}, "no smooth")):
            with self.assertRaisesRegex(oncoqmc.InputError, phrase):
                model(HALVES, settings)
        with self.assertRaisesRegex(oncoqmc.InputError, "uncertain parameter"):
            model(SHORT, TYPED, {"Equations/Definitions": "births: kappa * live", KEY: "born: births"})
        with self.assertRaisesRegex(oncoqmc.InputError, "negative"):
            oncoqmc.optimize(set=HALVES | {KEY: "less: -u", "Optimization/Quantity": "less"}, quiet=True)


class Studies(ProgramTest):
    def test_the_integral_of_u_is_the_total_in_every_study(self):
        results = oncoqmc.run(set=HALVES, output=self.folder / "run", quiet=True)
        assert_allclose([row["q95"]["value"] for row in results["forecast"]["all"]], [row["q95"]["value"] for row in results["forecast"][TOTAL]], rtol=1e-9)
        self.assertAlmostEqual(results["qoi"]["left"]["mean"] + results["qoi"]["right"]["mean"], results["qoi"][TOTAL]["mean"], places=7)
        self.assertEqual(list(read_csv(self.folder / "run/samples.csv")[0])[-3:], ["left", "right", "all"])
        with self.assertRaisesRegex(oncoqmc.InputError, "Integrals"):
            oncoqmc.run(set=HALVES | {KEY: "left: u"}, output=self.folder / "run", resume=True, quiet=True)

        budget = oncoqmc.budget(set=HALVES | {"Sampling/Points": 2}, quiet=True)["budget"]
        assert_allclose(list(budget["all"].values()), list(budget[TOTAL].values()), rtol=1e-6, atol=1e-7)
        indices = oncoqmc.sensitivity(set=HALVES, quiet=True)["sensitivity"]
        self.assertAlmostEqual(indices["all"]["proliferation"]["total"]["value"], indices[TOTAL]["proliferation"]["total"]["value"], places=7)
        plans = oncoqmc.compare({}, {"Radiotherapy/Dose": 3}, set=HALVES, quiet=True)["plans"]
        self.assertAlmostEqual(plans[1]["difference"]["all"]["mean"], plans[1]["difference"][TOTAL]["mean"], places=7)
        doses = [oncoqmc.optimize(set=HALVES | {"Optimization/Quantity": name}, quiet=True)["optimization"]["doses"] for name in (TOTAL, "all")]
        assert_allclose(*doses, rtol=1e-4)

    def test_a_free_map_goes_where_the_integral_looks(self):
        study = HALVES | {"Optimization/Variables": "dose map", "Optimization/Quantity": "left", "Sampling/Points": 4, "Sampling/Shifts": 4}
        dose, affine = oncoqmc.optimize(set=study, quiet=True).maps["dose"]
        x = (affine[:3, :3] @ np.indices(dose.shape).reshape(3, -1))[0] + affine[0, 3]
        self.assertLess(np.average(x, weights=dose.ravel()), 25)  # The tumour's centre is at 27.

    def test_it_sets_the_tolerance_and_turns_the_lattice(self):
        study = HALVES | {KEY: "far: u * (x > 42)", "Sampling/Points": 1024, "Sampling/Relative tolerance": 0.02}
        usual, own = (oncoqmc.run(set=study | {"Sampling/Quantity": name}, quiet=True) for name in (TOTAL, "far"))
        self.assertGreater(own["sampling"]["points"], usual["sampling"]["points"])
        self.assertLessEqual(np.ptp(own["qoi"]["far"]["interval_95"]) / 2, 0.02001 * own["qoi"]["far"]["mean"])
        study |= {"Sampling/Method": "adapted", "Sampling/Points": 32, "Sampling/Relative tolerance": 0, "Sampling/Shifts": 32}
        usual, own = (oncoqmc.run(set=study | {"Sampling/Quantity": name}, quiet=True)["qoi"]["far"] for name in (TOTAL, "far"))
        self.assertLess(own["standard_error"], usual["standard_error"] / 1.5)


unittest.main()
