"""Where the shipped studies and figures are, in a wheel and in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).parent
STUDIES = _PACKAGE / "studies" if (_PACKAGE / "studies").is_dir() else _PACKAGE.parent / "studies"


def shipped_names(folder: str = "", suffix: str = ".toml") -> list[str]:
    return sorted(path.stem for path in (STUDIES / folder).glob(f"*{suffix}"))
