"""Random expressions select the same rows as SQLite's WHERE.

The table holds only reals, and numbers are written with a point, because SQLite divides integers as integers.
`%` is left out for the same reason. SQLite calls `least` and `greatest` min and max.
"""

import csv
import json
import random
import sqlite3

import pytest
from campaigns import run

NUMBERS = [None, -3.5, -1.0, 0.0, 0.5, 1.0, 2.0, 7.0, 800.25]
TEXTS = [None, "a", "A", "ab", "b c", "it's", "50%", "a\\b"]
PATTERNS = ["'a%'", "'_'", "'%B%'", "'%''%'", "'5_%'", "'a\\b'", "t"]
COMPARISONS = ["=", "<>", "!=", "<", "<=", ">", ">="]


class Writer:
    def __init__(self, seed):
        self.dice = random.Random(seed)

    def pick(self, depth, leaves, branches):
        if depth == 0 or self.dice.random() < 0.2:
            return self.dice.choice(leaves)
        text = self.dice.choice(branches)
        parts = {"N": self.number, "T": self.text, "C": self.condition}
        while (at := text.find("{")) >= 0:
            text = text[:at] + parts[text[at + 1]](depth - 1) + text[at + 3 :]
        return text

    def number(self, depth):
        # Without brackets, both must agree on what binds first.
        branches = [form for sign in "+-*/" for form in (f"{{N}} {sign} {{N}}", f"({{N}} {sign} {{N}})")]
        branches += ["- {N}", "abs({N})", "ln({N})", "sqrt({N})"]
        branches += ["least({N}, {N})", "greatest({N}, {N}, {N})", "coalesce({N}, {N})"]
        return self.pick(depth, ["p", "q", '"r s"', "p", "q", "0.0", "1.0", "2.0", "0.5", "NULL"], branches)

    def text(self, depth):
        return self.pick(depth, ["t", "u", "t", "'a'", "'ab'", "'it''s'"], ["coalesce({T}, {T})"])

    def condition(self, depth):
        branches = 4 * ["{C} AND {C}", "{C} OR {C}", "({C} OR {C})", "NOT {C}", "NOT ({C} AND {C})"]
        branches += [f"{{{kind}}} {sign} {{{kind}}}" for sign in COMPARISONS for kind in "NNT"]
        for negation in ["", "NOT "]:
            branches += [f"{{N}} {negation}BETWEEN {{N}} AND {{N}}", f"{{N}} IS {negation}NULL"]
            branches += [f"{{N}} {negation}IN ({{N}}, {{N}})", f"{{T}} {negation}IN ({{T}}, {{T}})"]
            branches += [f"{{T}} {negation}LIKE {self.dice.choice(PATTERNS)}"]
        return self.pick(depth, ["p > q", "q <= 1.0", "t = u", "u IS NULL", "TRUE"], branches)


@pytest.mark.parametrize("seed", range(4))
def test_rules_select_the_rows_that_sqlite_does(seed, tmp_path):
    writer = Writer(seed)
    pools = [NUMBERS, NUMBERS, NUMBERS, TEXTS, TEXTS]
    table = [[f"s{row}", *map(writer.dice.choice, pools)] for row in range(60)]
    with (tmp_path / "sites.csv").open("w") as file:
        csv.writer(file).writerow(["site_id", "p", "q", "r s", "t", "u", "x", "y"])
        csv.writer(file).writerows([*row, 870_000, 6_400_000] for row in table)
    database = sqlite3.connect(":memory:")
    database.execute('CREATE TABLE sites (site_id TEXT, p REAL, q REAL, "r s" REAL, t TEXT, u TEXT)')
    database.executemany("INSERT INTO sites VALUES (?, ?, ?, ?, ?, ?)", table)

    expressions = {f"rule_{index}": writer.condition(4) for index in range(500)}
    keys = {
        "territory.bbox": [860_000, 6_390_000, 880_000, 6_410_000],
        "input": {"mode": "delineated_catchments", "catchments_csv": "sites.csv"},
        "criteria.rules": [{"name": name, "require": text} for name, text in expressions.items()],
    }
    ours = {name: set() for name in expressions}
    for check in map(
        json.loads, (run(tmp_path, keys) / "criteria_components.jsonl").read_text().splitlines()
    ):
        if check["criterion_id"] in ours and not check["blocking"]:
            ours[check["criterion_id"]].add(check["site_id"])
    for name, text in expressions.items():
        query = "SELECT site_id FROM sites WHERE " + text.replace("least(", "min(").replace(
            "greatest(", "max("
        )
        assert ours[name] == {site_id for (site_id,) in database.execute(query)}, text
    assert sum(0 < len(selected) < 60 for selected in ours.values()) > 200
