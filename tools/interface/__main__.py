"""Write `pastore/__init__.pyi` and `docs/api.md`. Run it after changing an option or a public docstring."""

from pathlib import Path

from tools.interface.page import api_page
from tools.interface.stub import type_stub

ROOT = Path(__file__).resolve().parents[2]

(ROOT / "pastore" / "__init__.pyi").write_text(type_stub())
(ROOT / "docs" / "api.md").write_text(api_page())
