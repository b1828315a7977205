"""The gallery's programs print what its page says, and that agrees with independent values.

Run as a script, this file renews the page's output and pictures.
"""

import io
import os
import re
from contextlib import redirect_stdout
from pathlib import Path

import gallery_references as exact
import matplotlib.pyplot as plt
import numpy as np
import pytest
from PIL import Image

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs" / "gallery.md"
ENTRY = re.compile(
    r"```python\n(?P<program>.*?)```\s+```text\n(?P<output>.*?)```\s+"
    r"!\[.*?\]\(gallery/(?P<name>\w+)\.png\)",
    re.DOTALL,
)
ENTRIES = {entry["name"]: entry for entry in ENTRY.finditer(PAGE.read_text("utf-8"))}
ANSWER = re.compile(r"(\S+) ± (\S+)")
REFERENCES = {
    # ISO 10211 case 2, as the Feel++ toolbox examples quote it.
    "thermal_bridge": [9.5, 16.8],
    "coaxial_line": [376.730313 / exact.square_coax_capacitance(2, 5)],
    "hollow_shaft": [exact.torsion_constant(20, 10, 5)],
    "well": [-1200 / 250 * exact.aquifer_green((450, 350), (300, 200), 1000, 600), 1200 * 0.7],
    "composite": [exact.square_array_conductivity(10, 0.5)],
}
STANDARDS_ALLOWANCE = 0.1
# The solver's mesh, and so an interval's width, may differ between platforms.
WIDTH_FACTOR = 10


def run(program):
    """Return what the program prints, and its picture."""
    plt.switch_backend("agg")
    with redirect_stdout(io.StringIO()) as output:
        exec(program, {})
    picture = io.BytesIO()
    plt.savefig(picture, dpi=90, bbox_inches="tight")
    plt.close("all")
    return output.getvalue(), Image.open(picture).convert("RGB")


def answers(output):
    return np.array(ANSWER.findall(output), float).T


def test_every_program_has_output_a_picture_and_a_reference():
    assert list(ENTRIES) == list(REFERENCES)
    assert PAGE.read_text("utf-8").count("```python") == len(ENTRIES)


@pytest.mark.parametrize("name", REFERENCES)
def test_the_page_shows_what_is_printed_and_both_are_right(name, monkeypatch):
    monkeypatch.chdir(ROOT)
    shown, (printed, _) = ENTRIES[name]["output"], run(ENTRIES[name]["program"])
    assert ANSWER.sub("", printed) == ANSWER.sub("", shown)
    (new, new_error), (old, old_error) = answers(printed), answers(shown)
    for values, errors in (new, new_error), (old, old_error):
        allowed = STANDARDS_ALLOWANCE - errors if name == "thermal_bridge" else errors
        assert len(values) == len(REFERENCES[name])
        assert np.all(abs(values - REFERENCES[name]) <= allowed)
    stale = "the page is out of date; run python tests/test_gallery.py"
    assert np.all(abs(new - old) <= new_error + old_error), stale
    assert np.all(new_error <= WIDTH_FACTOR * old_error), stale
    assert np.all(old_error <= WIDTH_FACTOR * new_error), stale


def renewed(entry):
    output, picture = run(entry["program"])
    small = picture.quantize(method=Image.Quantize.MAXCOVERAGE)
    small.save(PAGE.parent / "gallery" / f"{entry['name']}.png", optimize=True)
    start, end = (place - entry.start() for place in entry.span("output"))
    return entry[0][:start] + output + entry[0][end:]


if __name__ == "__main__":
    os.chdir(ROOT)
    PAGE.write_text(ENTRY.sub(renewed, PAGE.read_text("utf-8")), "utf-8")
