"""The campaigns and scenarios that come with gpqm, and run by name."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# Inside the package in a wheel, and beside it in a checkout.
CAMPAIGNS = (_PACKAGE if (_PACKAGE / "campaigns").is_dir() else _PACKAGE.parent) / "campaigns"
SCENARIOS = CAMPAIGNS / "scenarios"


def shipped_names(folder: Path) -> list[str]:
    return sorted(_shipped(folder))


def find_toml(name: str | Path, beside: Path, shipped: Path) -> Path:
    """The user's file if there is one, or else the shipped one of that name."""
    return (
        beside / name
        if (beside / name).is_file()
        else _shipped(shipped).get(str(name), beside / name)
    )


def _shipped(folder: Path) -> dict[str, Path]:
    """The campaigns that only a published claim rests on lie in `published`."""
    return {
        path.stem: path for own in (folder, folder / "published") for path in own.glob("*.toml")
    }
