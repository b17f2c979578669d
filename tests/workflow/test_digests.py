import hashlib
from unittest.mock import patch

from ecguq.run.digests import digest


def test_a_file_is_hashed_once_for_each_change(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = tmp_path / "vm.igb"
    with patch("hashlib.file_digest", wraps=hashlib.file_digest) as hashing:
        for content in (b"one", b"other"):
            path.write_bytes(content)
            for _ in range(2):
                assert hashlib.sha256(content).hexdigest().startswith(digest(str(path)))
    assert hashing.call_count == 2
