"""The type stub and the API page agree with the code. `python -m tools.interface` writes them anew."""

from pathlib import Path

import pastore
from tools.interface.page import api_page
from tools.interface.stub import type_stub

ROOT = Path(__file__).resolve().parents[1]


def test_the_stub_is_current():
    assert Path(pastore.__file__).with_suffix(".pyi").read_text() == type_stub()


def test_the_page_is_current(request):
    written = (ROOT / "docs" / "api.md").read_text()
    with_loaders = request.config.getoption("--torch")
    if not with_loaders:
        written = written.partition("\n## `pastore.pyg`")[0]
    assert written == api_page(with_loaders)
