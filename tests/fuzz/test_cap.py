"""Under a cap on memory, what can't fit is refused before it is allocated. See docs/limits.md."""

import gzip
import subprocess

from support.launch import on_ranks

# The first would fit in the cap once, but a solve holds it several times.
EXCESSES = [
    ("ncm", b"%%MatrixMarket matrix coordinate real symmetric\n7000 7000 1\n1 1 1\n", "order 7000 needs"),
    ("ncm", gzip.compress(b"1," * 500_000) * 1000, "the line is longer than"),
]


@on_ranks(1)
def test_refusals_under_a_cap(launcher):
    if launcher.check_leaks:
        return  # AddressSanitizer can't start under a cap.
    for command, content, words in EXCESSES:
        (launcher.folder / "input").write_bytes(content)
        capped = ["sh", "-c", 'ulimit -v 1000000 && exec "$@"', "sh", launcher.build / "bin/specopt", command, "input"]
        done = subprocess.run(capped, cwd=launcher.folder, env=launcher.environment(), capture_output=True, text=True)
        assert done.returncode == 2 and words in done.stderr, done.stderr
