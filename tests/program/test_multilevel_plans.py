"""compare and optimize with Method = multilevel, whose samples have signed weights."""

import unittest

import numpy as np
from support import SLAB, SQUARE, ProgramTest

COARSE = SLAB + ["Initial condition/Width=6", "Time/Time step=2", "Time/End time=50", "Time/Forecast times=50", "Sampling/Points=32"]
MULTILEVEL = COARSE + ["Sampling/Method=multilevel"]


class MultilevelPlans(ProgramTest):
    def assert_consistent(self, plans):
        for name, change in plans[1]["difference"].items():
            first, second = (plan["qoi"][name] for plan in plans)
            self.assertAlmostEqual(change["mean"], second["mean"] - first["mean"], delta=1e-12 * first["mean"], msg=name)
            for probability in (change["probability_less"], first["growth_probability"], second["growth_probability"]):
                self.assertTrue(0 <= probability["value"] <= 1, name)

    def assert_agree(self, plans, expected):
        found, right = (p[1]["difference"]["total_cellularity"] for p in (plans, expected))
        self.assertAlmostEqual(found["mean"], right["mean"], delta=4 * np.hypot(found["standard_error"], right["standard_error"]))
        found, right = found["probability_less"], right["probability_less"]
        self.assertAlmostEqual(found["value"], right["value"], delta=4 * np.hypot(found["standard_error"], right["standard_error"]))

    def test_compare_where_either_plan_may_win(self):
        # The response to the drug is independent of that to the radiation that it replaces.
        common = [setting for setting in COARSE if not setting.startswith("Chemotherapy/Times")] + ["Chemotherapy/Spread=0.5"]
        files = [self.write(f"{name}.prm", f"include {SQUARE}\nsubsection Radiotherapy\nset Dose = {dose}\nend\n"
                                           f"subsection Chemotherapy\nset Times = {days}\nend\n")
                 for name, dose, days in (("radiation", 2, ""), ("drug", 1, "36 to 41"))]
        expected = self.results("compare", *files, settings=common + ["Sampling/Points=128"])[0]["plans"]
        self.assertAlmostEqual(expected[1]["difference"]["total_cellularity"]["probability_less"]["value"], 0.5, delta=0.3)
        for seed in (2, 3, 4):
            plans = self.results("compare", *files, settings=common + ["Sampling/Method=multilevel", f"Sampling/Seed={seed}"])[0]["plans"]
            self.assert_consistent(plans)
            self.assert_agree(plans, expected)

    def test_optimize(self):
        summary, folder = self.results("optimize", SQUARE, settings=MULTILEVEL)
        self.assert_consistent(summary["plans"])
        better = summary["plans"][1]["difference"]["total_cellularity"]["probability_less"]["value"]
        self.assertIn(f"{better:.0%} of the outcomes are better", summary["verdict"])
        on_one_level = self.results("compare", folder / "parameters.prm", folder / "plan.prm", settings=["Sampling/Method=adapted"])[0]
        self.assert_agree(summary["plans"], on_one_level["plans"])


unittest.main()
