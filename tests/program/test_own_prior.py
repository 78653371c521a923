"""Tissue spreads and the Correlation, against models that say the same with fixed factors."""

import os
import unittest

import numpy as np
from numpy.testing import assert_allclose

from module_support import ENGINES, SHORT, TYPED, differences, model, noisy_scans, oncoqmc, two_tissues
from support import ProgramTest

SPREADS = {"Diffusion/Tissue factors": {"white matter": 3}, "Diffusion/Tissue spreads": {"white matter": 0.7, "grey": 0.2},
           "Proliferation/Tissue spreads": {2: 0.4}}
Y = np.array([0.3, -0.4, 0.5, 1.2, -0.9, 0.8])


class TissueSpreads(ProgramTest):
    def variants(self):
        cavity = np.zeros((16, 13, 1)), np.diag([4, 4, 4, 1])
        cavity[0][6:9, 4:6] = 1
        surgery = {"Surgery/Times": 3.5, "Surgery/Cavities": cavity, "Time/Scheme": "second order"}
        return [engine | more for engine in ENGINES for more in ({}, surgery, TYPED, TYPED | surgery)] + [{"Solver/Mass matrix": "consistent"}]

    def test_a_sample_is_the_model_with_its_factors(self):
        fixed = {"Diffusion/Tissue factors": {"white matter": 3 * np.exp(0.7 * Y[3]), "grey": np.exp(0.2 * Y[4])},
                 "Proliferation/Tissue factors": {"grey": np.exp(0.4 * Y[5])}}
        for variant in self.variants():
            with self.subTest(variant=list(variant.values())[:2]):
                uncertain = model(two_tissues(self.folder), SPREADS, variant)
                assert_allclose(uncertain.state(Y), model(two_tissues(self.folder), fixed, variant).state(Y[:3]), atol=1e-10)
                assert_allclose(uncertain.gradient(Y), differences(uncertain.evaluate, Y)[0], rtol=2e-5, atol=1e-6)
        self.assertEqual(uncertain.names[3:], ["diffusion_in_white_matter", "diffusion_in_grey", "proliferation_in_2"])

    def test_single_precision_has_them_too(self):
        y = np.random.default_rng(1).normal(size=(16, 6))
        tight, loose = (model(two_tissues(self.folder), SPREADS, {"Solver/Tolerance": tolerance}).evaluate(y)[:, 0] for tolerance in (1e-10, 1e-4))
        assert_allclose(loose, tight, rtol=1e-3)

    def test_scans_find_the_factor_of_a_tissue(self):
        study = two_tissues(self.folder) | SPREADS
        results = oncoqmc.run(set=study | noisy_scans(model(study), Y, np.random.default_rng(2), noise=0.003) | {"Sampling/Points": 32}, quiet=True)
        white, grey = (results["calibration"]["factors"][f"diffusion_in_{tissue}"]["q50"] for tissue in ("white_matter", "grey"))
        self.assertAlmostEqual(np.log(white / grey), 0.7 * Y[3] - 0.2 * Y[4], delta=0.1)
        truth = model(study).coefficients(Y, tissues=True)["diffusion"]
        assert_allclose(results.fields["diffusion_mean"], truth, rtol=0.1)

    def test_refusals(self):
        for settings, phrase in (({"Diffusion/Tissue spreads": "bone: 1"}, "no tissue"), ({"Diffusion/Tissue spreads": "grey: 1, 2: 1"}, "twice"),
                                 ({"Diffusion/Tissue spreads": "grey: 11"}, "0 to 10"), ({"Diffusion/Tissue spreads": "grey: -1"}, "at least 0"),
                                 ({"Proliferation/Correlation": 0.5, "Diffusion/Spread": 0}, "no Spread"), ({"Proliferation/Correlation": 1.5}, "not allowed")):
            with self.assertRaisesRegex(oncoqmc.InputError, phrase):
                model(two_tissues(self.folder), settings)


class Correlation(ProgramTest):
    def test_the_factors_have_it(self):
        own, y = model(SHORT, {"Proliferation/Correlation": -0.6}), Y[:3]
        assert_allclose(own.evaluate(y), model(SHORT).evaluate([y[0], -0.6 * y[0] + 0.8 * y[1], y[2]]), rtol=1e-10)
        assert_allclose(own.gradient(y), differences(own.evaluate, y)[0], rtol=1e-5)

    def test_a_fit_states_the_factors_and_not_the_entries_of_y(self):
        scans = noisy_scans(model(SHORT), Y[:3], np.random.default_rng(3), noise=0.003)
        fit = oncoqmc.run(set=SHORT | scans | {"Proliferation/Correlation": 0.7, "Sampling/Points": 512}, quiet=True)["calibration"]
        rate, factor = fit["rates"]["proliferation"], fit["factors"]["proliferation"]
        assert_allclose([rate["factor"], factor["q50"]], np.exp(0.3 * Y[1]), rtol=0.03)
        self.assertAlmostEqual(np.log(factor["q95"] / factor["q05"]) / (3.29 * rate["posterior_spread"]), 1, delta=0.2)

    def test_sensitivity_indices_are_those_of_quadrature(self):
        # The spreads are small, since a posterior's regression is only quadratic.
        study = SHORT | {"Diffusion/Spread": 0.25, "Proliferation/Spread": 0.1, "Radiotherapy/Spread": 0, "Solver/Tolerance": 1e-8, "Sampling/Points": 256}
        nodes, weights = np.polynomial.hermite_e.hermegauss(9)
        weights /= weights.sum()
        known, rest = np.meshgrid(nodes, nodes, indexing="ij")
        first_order = {}
        for name, order in (("diffusion", 1), ("proliferation", -1)):
            totals = model(study).evaluate(np.column_stack([known.ravel(), (0.8 * known + 0.6 * rest).ravel()][::order]))[:, 0].reshape(9, 9)
            totals -= weights @ totals @ weights
            first_order[name] = weights @ (totals @ weights)**2 / (weights @ totals**2 @ weights)
        # A scan with a huge noise leaves the prior as it is, but takes the route of a posterior.
        for scans in ({}, noisy_scans(model(study), [0, 0], np.random.default_rng(1)) | {"Scans/Noise": 10}):
            found = oncoqmc.sensitivity(set=study | scans | {"Proliferation/Correlation": 0.8}, quiet=True)["sensitivity"]["total_cellularity"]
            for name, other in (("diffusion", "proliferation"), ("proliferation", "diffusion")):
                assert_allclose([found[name][kind]["value"] for kind in ("first_order", "total")], [first_order[name], 1 - first_order[other]], atol=0.03)

    def test_a_cohort_learns_it_and_a_tissue(self):
        count = 60 if os.environ.get("ONCOQMC_LONG") else 12
        study = two_tissues(self.folder) | {"Radiotherapy/Spread": 0, "Time/Time step": 1, "Time/End time": 4, "Solver/Tolerance": 1e-6, "Sampling/Points": 16}
        truth = model(study, {"Proliferation/Correlation": 0.85, "Diffusion/Tissue factors": {"white matter": 3}, "Diffusion/Tissue spreads": {"white matter": 0.3}})
        random = np.random.default_rng(4)
        rows = [{"patient": f"P{n}", **noisy_scans(truth, y, random, days=[4], noise=0.003)} for n, y in enumerate(random.normal(size=(count, 3)))]
        guess = {"Diffusion/Tissue factors": {"white matter": 2, "grey": 1}, "Diffusion/Tissue spreads": {"white matter": 0.7}}
        learned = oncoqmc.cohort(study | guess, rows, learn=True, output=self.folder / "out", quiet=True)["population"]["parameters"]
        for path, value, guessed in (("Proliferation/Correlation", 0.85, 0), ("Diffusion/Tissue factors/white matter", 3, 2), ("Diffusion/Tissue spreads/white matter", 0.3, 0.7)):
            print(path, value, learned[path])
            low, high = learned[path]["interval_95"]
            self.assertTrue(low < value < high, path)
            self.assertLess(abs(learned[path]["value"] - value), abs(guessed - value) / 2, path)
        self.assertRegex((self.folder / "out/population.prm").read_text(), r"set Tissue factors = white matter: [\d.]+, grey: 1\n")
        oncoqmc.check(self.folder / "out/population.prm", set={"Mesh/File": study["Mesh/File"]}, quiet=True)


unittest.main()
