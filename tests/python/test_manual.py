"""The manual's Python examples run."""

import re
from pathlib import Path

import pytest

PROJECT = Path(__file__).resolve().parents[2]
EXAMPLES = {
    f"{page.name}:{number}": block
    for page in [PROJECT / "README.md", *sorted(PROJECT.glob("docs/*.md"))]
    # That page's example needs a model, so tests/peers runs it.
    if page.name != "forcing.md"
    for number, block in enumerate(
        re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL), 1
    )
}
FILES = {"recipes.md:1": "basins.png", "python.md:1": "saillans.gpkg"}


def test_the_examples_are_found():
    assert {"README.md:1", *FILES} <= set(EXAMPLES)


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_runs(name, folder, capsys):
    exec(EXAMPLES[name], {})
    assert (folder / FILES[name]).stat().st_size > 10_000 if name in FILES else capsys.readouterr().out
