"""Running the code on a page of the manual, as a reader would.

Blocks marked `sh` or `python` run in order in one folder. The page's Python blocks share their
names. A block after `<!-- file: NAME -->` is saved under that name instead, whatever its language,
and one after `<!-- not run: REASON -->` is left out.
"""

import os
import re
import subprocess
import sys
from contextlib import chdir
from pathlib import Path

from studies import ROOT

BLOCK = re.compile(r"^(?:<!-- (file|not run): ([^\n]*) -->\n+)?```(\w*)\n(.*?)^```$", re.M | re.S)


def run_page(page, folder, start="", stop=None):
    """`page` is relative to the checkout, and is run between two headings if they are given.

    Gives the commands' output, and the Python names.
    """
    path, output, names = ROOT / page, "", {}
    text = path.read_text(encoding="utf-8")
    for block in BLOCK.finditer(text, text.index(start), text.index(stop) if stop else len(text)):
        mark, name, language, code = block.groups()
        if mark == "file":
            (Path(folder) / name).write_text(code, encoding="utf-8")
        elif not mark and language == "sh":
            output += _shell(code, folder)
        elif not mark and language == "python":
            padding = "\n" * text.count("\n", 0, block.start(4))  # for the page's line numbers
            with chdir(folder):
                exec(compile(padding + code, path, "exec"), names)
    return output, names


def _shell(code, folder):
    # The tests are in the environment already, and the folder is not the checkout.
    code = code.replace("envs/run ", "")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        ["sh", "-ec", code],
        cwd=folder,
        env=os.environ | {"PATH": path},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        check=False,
    )
    assert done.returncode == 0, f"{code}\n{done.stdout}"
    return done.stdout
