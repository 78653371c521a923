"""A few rows that hold every possible pair of the values of some features. A row is a dict, with a value for each feature."""

import itertools
import random
from collections import Counter
from dataclasses import dataclass
from typing import Callable


def pairs_in(row):
    return set(itertools.combinations(sorted(row.items()), 2))


@dataclass
class Design:
    features: dict  # The values of each.
    forbidden: list  # Partial rows that no row may hold.
    tested_pairs: Callable  # Those of a row's pairs that it really tests.
    cost: Callable  # Of a row.

    def allows(self, row):
        return not any(combination.items() <= row.items() for combination in self.forbidden)

    def complete(self, row, names, order_values):
        """The row with a value for each of the names, or None if all ways to that are forbidden."""
        if not self.allows(row):
            return None
        name = next((name for name in names if name not in row), None)
        if name is None:
            return row
        for value in order_values(row, name):
            if found := self.complete({**row, name: value}, names, order_values):
                return found
        return None

    def all_pairs(self):
        values = sorted((name, value) for name in self.features for value in self.features[name])
        return {(a, b) for a, b in itertools.combinations(values, 2) if a[0] != b[0]}

    def possible_pairs(self):
        """Those that some allowed row holds. Forbidden combinations may rule out a pair that none of them names."""
        constrained = sorted({name for combination in self.forbidden for name in combination})
        return {pair for pair in self.all_pairs() if self.complete(dict(pair), constrained, lambda _, name: self.features[name])}

    def rows(self, seed, tries=10):
        """Greedily: each time, the one of some random rows that adds most pairs for its cost."""
        chance = random.Random(seed)
        missing = self.possible_pairs()

        def shuffled(items):
            return chance.sample(list(items), len(items))

        def best_values_first(row, name):
            def gain(value):
                return sum(tuple(sorted([(name, value), item])) in missing for item in row.items())
            return sorted(shuffled(self.features[name]), key=gain, reverse=True)

        rows = []
        while missing:
            candidates = [self.complete(dict(pair), shuffled(self.features), best_values_first) for pair in chance.choices(sorted(missing), k=tries)]
            best = max(candidates, key=lambda row: len(self.tested_pairs(row) & missing) / self.cost(row))
            missing -= self.tested_pairs(best)
            rows.append({name: best[name] for name in self.features})
        return self.cheapen(rows)

    def cheapen(self, rows):
        """Drops each row, or else gives it cheaper values, as far as other rows test the pairs that this loses."""
        counts = Counter(pair for row in rows for pair in self.tested_pairs(row))
        kept = []
        for row in sorted(rows, key=self.cost, reverse=True):
            counts.subtract(self.tested_pairs(row))
            needed = {pair for pair in self.tested_pairs(row) if counts[pair] == 0}
            if not needed:
                continue
            for name, values in self.features.items():
                variants = [row, *({**row, name: value} for value in values)]
                row = min((v for v in variants if self.allows(v) and needed <= self.tested_pairs(v)), key=self.cost)
            counts.update(self.tested_pairs(row))
            kept.append(row)
        return kept
