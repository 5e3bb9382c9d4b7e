"""The manual's reference pages, made from the code."""

from pathlib import Path

from scripts.reference import commands, functions, parts

FOLDER = Path(__file__).parents[2] / "docs" / "reference"
PAGES = {"commands.md": commands.page, "python.md": functions.page, "parts.md": parts.page}
