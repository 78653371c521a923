"""Every pair of the features in pair_features.py agrees with an independent route, or is turned down by name.

Each row of a covering array is a test, whose failure prints the row. ONCOQMC_LONG adds the arrays of further seeds.
"""

import os
import unittest

from covering_array import Design, pairs_in
from pair_features import FEATURES, FORBIDDEN, IGNORED, PLAINEST, REFUSED, UNUSED, has_images
from pair_routes import ROUTES, Study
from support import ProgramTest

SEEDS = range(5, 11) if os.environ.get("ONCOQMC_LONG") else [10]  # Its array is the cheapest.


def cost(row):
    """Roughly, in starts of the program, which take most of a tiny study's time."""
    is_distributed, is_resumed = row["engine"] == "distributed", row["resume"] == "yes"
    other_starts = {"compare": 2, "calibrate": 2, "select": 2, "budget": 3, "cohort": 2}.get(row["command"], 1) + (is_resumed or row["ranks"] != "1") + is_distributed
    own_starts = (1 + is_resumed) * (1 if row["ranks"] == "1" else 2.5)
    if row["command"] == "solve":
        return 1 + own_starts
    burdens = [row["command"] in ("budget", "optimize", "cohort", "select"), row["method"] == "multilevel", row["domain"] == "3D", row["scheme"] == "second order",
               row["fast samples"] == "yes"]
    solving = 0.3 * 1.8**sum(burdens)
    # A fit solves 256 trial samples, and tempering some thousands, up to the last fitted scan.
    fitting = (row["scan"] != "none" or row["start"] == "grown") * (8 if row["tempering"] == "yes" else 1) * (0.5 if row["held back"] == "yes" else 1)
    slowness = (10 if is_distributed else 1) * (3 if row["ranks"] == "2 for a sample" else 1)
    return other_starts + own_starts + solving * (1 + slowness * (0.1 + 0.3 * fitting))


def tested_pairs(row):
    """A feature that the row's command ignores is tested only with that command."""
    ignored = IGNORED.get(row["command"], set())
    pairs = {(a, b) for a, b in pairs_in(row) if "command" in (a[0], b[0]) or ignored.isdisjoint((a[0], b[0]))}
    return pairs if row["files"] == "NIfTI" or has_images(row) else {(a, b) for a, b in pairs if "files" not in (a[0], b[0])}


DESIGN = Design(FEATURES, FORBIDDEN, tested_pairs, cost)
ARRAYS = {seed: DESIGN.rows(seed) for seed in SEEDS}


class Pairs(ProgramTest):
    def check(self, row):
        study = Study(self, row)
        try:
            ROUTES[row["command"]](self, study)
        except AssertionError as error:
            unusual = {name: value for name, value in row.items() if value != PLAINEST[name]}
            raise AssertionError(f"in the row {unusual}") from error

    def test_the_array_lacks_only_what_is_turned_down(self):
        allowed = {pair for pair in DESIGN.all_pairs() if DESIGN.allows(dict(pair))}
        for rows in ARRAYS.values():
            self.assertTrue(all(map(DESIGN.allows, rows)))
            # A restart needs an image, which the sphere does not take.
            self.assertEqual(allowed.difference(*map(tested_pairs, rows)), pairs_in({"domain": "sphere", "restart": "yes"}))

    def test_refusals(self):
        for combination, phrase in REFUSED:
            with self.subTest(**combination):
                study = Study(self, {**PLAINEST, "scan": "volume", **combination})
                self.refused(phrase, *study.words(), **study.options())

    def test_unused_settings_are_named(self):
        for combination, phrase in UNUSED:
            with self.subTest(**combination):
                self.assertIn(phrase, " ".join(Study(self, {**PLAINEST, **combination}).run().summary["warnings"]))


for seed, rows in ARRAYS.items():
    for number, row in enumerate(rows):
        setattr(Pairs, f"test_seed_{seed}_row_{number:02}_{row['command']}", lambda self, row=row: self.check(row))

unittest.main()
