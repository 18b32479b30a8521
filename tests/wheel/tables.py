"""Compares the tables of two builds. With another PROJ, the last digits of a number may differ."""

import csv

import pytest


def cells(table, roots):
    """Each path is given with slashes, and without whichever of the `roots` it starts with."""

    def value(cell):
        try:
            return float(cell)
        except ValueError:
            for root in roots:
                cell = cell.replace(str(root), "")
            return cell.replace("\\", "/")

    with table.open(encoding="utf-8", newline="") as file:
        return [value(cell) for row in csv.reader(file) for cell in row]


def assert_same_tables(folder, reference, roots):
    """Compares every table of selected or rejected sites that lies below the two folders."""
    names = sorted(path.relative_to(reference) for path in reference.rglob("*ted_sites.csv"))
    assert names == sorted(path.relative_to(folder) for path in folder.rglob("*ted_sites.csv")) != []
    for name in names:
        expected = [
            pytest.approx(cell, rel=1e-6, abs=1e-6) if isinstance(cell, float) else cell
            for cell in cells(reference / name, roots)
        ]
        assert cells(folder / name, roots) == expected, name
