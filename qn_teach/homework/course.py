"""Where the course's own lectures and exercises are."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the course inside the package; a checkout has it beside the package.
ROOT = _PACKAGE / "course" if (_PACKAGE / "course").is_dir() else _PACKAGE.parent
BANK = ROOT / "exercises" / "bank"
CHECKS = ROOT / "exercises" / "checks"
