import hashlib
import os
from time import sleep
from unittest.mock import patch

from ecguq.paths import PACKAGE
from ecguq.run import keys


def test_a_file_is_hashed_once_for_each_change(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path, found = tmp_path / "vm.igb", []
    with patch.object(keys, "file_digest", wraps=hashlib.file_digest) as hashing:
        for content in (b"one", b"two", b"one"):
            path.write_bytes(content)
            os.utime(path, (1, 1))
            found += [keys.key({}, [path], []) for _ in range(2)]
            sleep(0.02)  # a tick of the file system's clock
    assert hashing.call_count == 3 and found[1] != found[2] == found[3] != found[4] == found[0]


def test_the_code_of_a_stage_includes_the_readers_that_load_on_demand():
    scripts = "make_mesh", "prepare_source", "take_beat"
    code = {path for script in scripts for path in keys.code_of(script)}
    readers = {path for path in (PACKAGE / "formats").glob("*/*.py") if path.stem != "__init__"}
    assert readers - code == set()
