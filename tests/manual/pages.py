"""The manual's blocks of commands, to run as they are written."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def blocks_of(page):
    """Blocks marked `console` are only shown."""
    return re.findall(r"```(sh|python)\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def users_environment():
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    return os.environ | {"PATH": path}


def run_blocks(page, folder):
    """Gives what each prints."""
    shutil.copytree(ROOT / "precip_tune/data/example", folder / "precip_tune/data/example")
    programs = {"sh": ["bash", "-e", "-c"], "python": [sys.executable, "-P", "-c"]}
    return [
        subprocess.check_output(
            [*programs[language], code], cwd=folder, env=users_environment(), text=True
        )
        for language, code in blocks_of(page)
    ]
