# SPDX-License-Identifier: GPL-3.0-or-later
import re
from pathlib import Path

import pytest


@pytest.mark.parametrize("name", ["reference/python.md", "own-chain.md"])
def test_the_examples_pass_their_own_assertions(name):
    page = (Path(__file__).parents[3] / "docs" / name).read_text()
    examples = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert examples and all("assert" in example for example in examples)
    exec("".join(examples), {})
