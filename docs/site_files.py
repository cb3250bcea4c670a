"""What the site needs beside its pages: each figure in two layouts, and the source archive."""

import html
import shutil
import zipfile
from pathlib import Path

import pypdfium2

from moeadgm_lib import __version__

ROOT = Path(__file__).parents[1]
ARCHIVE = f"moeadgm-{__version__}.zip"
_SOURCES = ["moeadgm_lib", "notebooks", "data", "figures", "docs", "tests", "benchmarks", "conftest.py", "Makefile"]
_SOURCES += ["pyproject.toml", "requirements.lock", "environment.yml", "README.md", "CHANGELOG.md", "LICENSE"]
_SOURCES += ["CITATION.cff"]
_NARROW_DPI = 300


def picture(page: str, name: str, description: str, width: int | None = None) -> str:
    """A narrow screen gets the layout for one column, whose type stays legible there."""
    stem = f"{'../' * page.count('/')}_figures/{name.removesuffix('.png')}"
    size = f' width="{width}"' if width else ""
    narrow = f'<source media="(max-width: 40em)" srcset="{stem}_column.png">'
    return f'<picture>{narrow}<img src="{stem}.png" alt="{html.escape(description)}"{size}></picture>'


def write_figures(site: Path) -> None:
    folder = site / "_figures"
    folder.mkdir(exist_ok=True)
    for path in (ROOT / "figures").glob("*.png"):
        shutil.copy(path, folder)
        with pypdfium2.PdfDocument(path.with_name(f"{path.stem}_column.pdf")) as document:
            image = document[0].render(scale=_NARROW_DPI / 72).to_pil()
        image.save(folder / f"{path.stem}_column.png", compress_level=3)


def write_archive(site: Path) -> None:
    with zipfile.ZipFile(site / ARCHIVE, "w", zipfile.ZIP_DEFLATED) as archive:
        for source in (ROOT / name for name in _SOURCES):
            for path in sorted(source.rglob("*")) if source.is_dir() else [source]:
                name = path.relative_to(ROOT)
                if path.is_file() and not any(part.startswith((".", "__pycache__")) for part in name.parts):
                    archive.write(path, name)
