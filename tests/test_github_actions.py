"""The GitHub jobs use no action on a retired version of Node."""

import re
from pathlib import Path

WORKFLOWS = Path(__file__).parents[1] / ".github" / "workflows"
# The first major version whose action.yml says node24. A new action needs an entry.
FIRST_ON_NODE_24 = {"actions/checkout": 5, "actions/setup-python": 6, "actions/upload-artifact": 6}


def test_actions_run_on_node_24():
    text = "".join(path.read_text() for path in WORKFLOWS.iterdir())
    used = re.findall(r"uses: (\S+)@v(\d+)", text)
    assert len(used) == text.count("uses:") > 0
    assert [use for use in used if int(use[1]) < FIRST_ON_NODE_24[use[0]]] == []
