"""The campaigns and scenarios that come with gpqm, and run by name."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# Inside the package in a wheel, and beside it in a checkout.
CAMPAIGNS = (_PACKAGE if (_PACKAGE / "campaigns").is_dir() else _PACKAGE.parent) / "campaigns"
SCENARIOS = CAMPAIGNS / "scenarios"


def shipped_names(folder: Path) -> list[str]:
    return sorted(path.stem for path in folder.glob("*.toml"))


def find_toml(name: str | Path, beside: Path, shipped: Path) -> Path:
    """The user's file if there is one, or else the shipped one of that name."""
    if not (beside / name).is_file() and str(name) in shipped_names(shipped):
        return shipped / f"{name}.toml"
    return beside / name
