"""Passes NumPy's own files through a `cellfs` command. Usage: numpy_files.py CELLFS"""
import itertools
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

CELLFS = str(Path(sys.argv[1]).resolve())
RANDOM = np.random.default_rng(1)


def run(line: str, error: str = "") -> None:
    ran = subprocess.run([CELLFS, "run", *line.split()], capture_output=True, text=True, timeout=120)
    assert ran.returncode == bool(error) and error in ran.stderr, ran.stderr


def every_kind_of_array_comes_back() -> None:
    types = "? i1 i2 i4 i8 u1 u2 u4 u8 f2 f4 f8 g c8 c16 G".split()
    shapes = [(), (5,), (3, 4), (2, 3, 4), (3, 1, 2, 5), (2, 0, 3)]
    arrays = []
    for number, (name, ending, order, shape) in enumerate(itertools.product(types, "<>", "CF", shapes)):
        values = RANDOM.integers(0, 100, shape) + (1j * RANDOM.random(shape) if name[0] in "cG" else 0)
        arrays.append(np.array(values % 2 if name == "?" else values, dtype=ending + name, order=order))
        with open(f"{number}.npy", "wb") as file:
            np.lib.format.write_array(file, arrays[-1], version=(number % 3 + 1, 0))
    flags = (f"--load {n}={n}.npy --save {n}={n}-out.npy --save {n}={n}.raw" for n in range(len(arrays)))
    run("sgemv --size 1 " + " ".join(flags))
    for number, array in enumerate(arrays):
        native = array.dtype.newbyteorder("=")
        saved = np.load(f"{number}-out.npy")
        assert saved.dtype == native and np.array_equal(saved, array), array
        assert np.array_equal(np.fromfile(f"{number}.raw", native), array.ravel(order="C")), array


def the_built_in_programs_agree() -> None:
    for name in "? i1 i2 i4 >i8 u1 u2 u4 u8 f2 >f4 f8".split():
        a, b, x = (RANDOM.integers(0, 9, shape).astype(name) for shape in [(37, 21), (21, 5), (21,)])
        for file, array in ("a", np.asfortranarray(a)), ("b", b), ("x", x):
            np.save(file, array)
        run("matmul --load a=a.npy --load b=b.npy --save c=c.npy")
        run("sgemv --load a=a.npy --load x=x.npy --save y=y.npy")
        assert np.array_equal(np.load("c.npy"), a.astype("f8") @ b), name
        assert np.array_equal(np.load("y.npy"), a.astype("f8") @ x), name


def other_arrays_are_refused() -> None:
    for array, cause in [
        (np.array([{}, 1], dtype=object), "Python objects"),
        (np.zeros(3, dtype=[("x", "f4"), ("shape", "i2")]), "records"),
        (np.array(["text"]), "not of plain numbers"),
        (np.array(["2007-01-01"], dtype="M8[D]"), "not of plain numbers"),
    ]:
        np.save("bad.npy", array)
        run("bandwidth --load data=bad.npy", cause)
    np.savez("bad.npz", np.zeros(3))
    run("bandwidth --load data=bad.npz", ".npz archive")


with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    every_kind_of_array_comes_back()
    the_built_in_programs_agree()
    other_arrays_are_refused()
