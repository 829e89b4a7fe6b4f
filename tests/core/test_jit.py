"""The cache of compiled code, and compiling in several processes. Each run is a new process with a tiny package."""

import os
import subprocess
import sys

import pytest

KERNELS = """
from foveate.core.jit import kernel

@kernel("float32(float32)")
def tenth(x):
    return x / 10

@kernel()
def helper(x):
    return tenth(x)

@kernel("float64(float64)")
def outer(x):
    return helper(x) + {constant}
"""
# Only through tenth's declared float32 does 1 become this.
RIGHT = "1.1000000014901161"
RUN = "import tiny.kernels as k; print(k.outer(1), len(k.outer.stats.cache_misses))"


@pytest.fixture
def package(tmp_path):
    (tmp_path / "tiny").mkdir()
    (tmp_path / "tiny" / "kernels.py").write_text(KERNELS.format(constant=1))
    return tmp_path / "tiny"


def run(package, code=RUN, **variables):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    line = [sys.executable, "-B", "-c", f"import sys; sys.modules['scipy.linalg.cython_blas'] = None; {code}"]
    environment = {**inherited, "PYTHONPATH": str(package.parent), **variables}
    done = subprocess.run(line, env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout.split(), done.stderr


def test_damaged_entries_are_mended_and_stale_ones_deleted(package):
    cache = package / "__pycache__"
    assert run(package) == ([RIGHT, "1"], "")
    next(cache.glob("*outer*.nbi")).write_bytes(b"")
    data = next(cache.glob("*tenth*.nbc"))
    data.write_bytes(data.read_bytes()[:500])
    assert run(package) == ([RIGHT, "1"], "")
    assert run(package) == ([RIGHT, "0"], "")
    old = set(cache.iterdir())
    (cache / "not ours.nbi").touch()
    (package / "kernels.py").write_text(KERNELS.format(constant=2))
    assert run(package)[0][0].startswith("2.1")
    assert len(old) == 4 and not old & set(cache.iterdir()) and (cache / "not ours.nbi").exists()


def test_it_runs_with_nowhere_to_keep_a_cache(package):
    (blocked := package / "__pycache__").touch()  # a file, so not even root can make a folder of it
    places = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"), str(blocked))
    output, complaint = run(package, **places)
    assert output == [RIGHT, "1"] and complaint.count("\n") == 1 and "NUMBA_CACHE_DIR" in complaint


@pytest.mark.skipif(len(getattr(os, "sched_getaffinity", lambda _: "")(0)) < 2, reason="needs two cores")
def test_workers_compile_what_is_expected_and_leave_nothing_behind(package, tmp_path):
    (package / "first.py").write_text("from foveate.core.jit import kernel\nf = kernel('int64(int64)')(lambda x: x)")
    (temporary := tmp_path / "temporary").mkdir()
    code = (
        "import time; from foveate.core import compiling as c; c.expect('tiny.kernels'); print(c.progress())\n"
        f"import tiny.first\nwhile c.progress(): time.sleep(0.05)\nc.on_progress(print); {RUN}"
    )
    assert run(package, code, TMPDIR=str(temporary)) == (["None", "3", "3", "3", "3", RIGHT, "0"], "")
    assert not list(temporary.iterdir())
