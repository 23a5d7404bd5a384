"""Where our code and the shipped studies are, in a wheel and in a checkout."""

from pathlib import Path

ROOT = Path(__file__).parents[2]  # It holds `algorithms`, `studies` and `tuning`.
STUDIES = ROOT / "studies"


def shipped_names(folder: str = "", suffix: str = ".toml") -> list[str]:
    """List the stems of the files with this suffix in a folder of `studies/`."""
    return sorted(path.stem for path in (STUDIES / folder).glob(f"*{suffix}"))
