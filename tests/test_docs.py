import re
from pathlib import Path

import pytest

from docs.scripts import reference
from textureshop_core.toolkit.signatures import functions_source
from textureshop_core.tools import TOOLS

ROOT = Path(__file__).parent.parent


def test_the_reference_is_current():
    assert reference.PAGE.read_text(encoding="utf-8") == reference.page(), "Run python -m docs.scripts.reference"


def test_the_public_functions_are_current():
    source = reference.FUNCTIONS.read_text(encoding="utf-8")
    assert source == functions_source(TOOLS.values()), "Run python -m docs.scripts.reference"


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name)
def test_every_link_leads_to_a_file(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
