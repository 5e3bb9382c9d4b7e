"""The manual's blocks of code, to run as they are written."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def blocks_of(page):
    """Give each block's language and code. A block of `text` only shows a file."""
    blocks = re.findall(r"```(\w*)\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    return [(language, code) for language, code in blocks if language != "text"]


def users_environment():
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    return os.environ | {"PATH": path}


def run_blocks(page, folder):
    """Run each block as a program of its own, and give what each prints."""
    example = "precip_tune/data/example"
    shutil.copytree(ROOT / example, folder / example, dirs_exist_ok=True)
    programs = {"sh": ["bash", "-e", "-c"], "python": [sys.executable, "-P", "-c"]}
    return [
        subprocess.check_output(
            [*programs[language], code], cwd=folder, env=users_environment(), text=True
        )
        for language, code in blocks_of(page)
    ]
