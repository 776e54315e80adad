"""Uses `cellfs serve` and `cellfs run --listen` through PyPI's p9fs. The argument is the command."""

import contextlib
import pathlib
import subprocess
import sys
import tempfile
from collections.abc import Iterator

from p9fs import P9FileSystem

CELLFS = sys.argv[1]


@contextlib.contextmanager
def client_of(*words: str) -> Iterator[P9FileSystem]:
    command = ["timeout", "60", CELLFS, *words, "--listen", "127.0.0.1:0"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as server:
        try:
            assert server.stderr is not None
            port = int(server.stderr.readline().rsplit(":", 1)[1])
            yield P9FileSystem("127.0.0.1", port, "me", version="9P2000", skip_instance_cache=True)
        finally:
            if words[0] == "serve":
                server.terminate()
        assert server.wait() == 0


def use_files(files: P9FileSystem, device: str) -> None:
    data = bytes(index % 251 for index in range(100_000))
    files.mkdir(f"{device}/folder", create_parents=False)
    with files.open(f"{device}/folder/old", "wb") as file:
        file.write(data)
    assert files.ls(f"{device}/folder", detail=False) == [f"{device}/folder/old"]
    assert files.info(f"{device}/folder/old")["size"] == len(data)
    files.mv(f"{device}/folder/old", f"{device}/folder/new")
    assert files.ls(f"{device}/folder", detail=False) == [f"{device}/folder/new"]
    assert files.cat(f"{device}/folder/new") == data
    files.rm(f"{device}/folder/new")
    files.rmdir(f"{device}/folder")
    assert files.ls(device) == []


with tempfile.TemporaryDirectory() as root, client_of("serve", "--root", root) as served:
    assert [name.strip("/") for name in served.ls("/", detail=False)] == list("ruURpl")
    for name in "ruU":
        use_files(served, name)
    assert not list(pathlib.Path(root).iterdir())

with client_of("run", "examples/c/shout.c", "--spes", "1") as running:
    with running.open("p/in", "wb") as pipe:
        pipe.write(b"hello")
    while not running.exists("p/out") or running.size("p/out") == 0:
        pass
    assert running.cat("p/out") == b"HELLO"

print("p9fs: passed")
