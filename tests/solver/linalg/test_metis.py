"""A signal that arrives within METIS still reaches its handler."""

import subprocess
import sys

import pytest

PROGRAM = """
import os, signal, subprocess, sys
from scipy.sparse import csr_array, diags_array, kronsum
from golsfem.linalg.metis import dissection_order

line = diags_array([1.0, 1.0], offsets=[-1, 1], shape=(40, 40))
graph = csr_array(kronsum(line, kronsum(line, line)))
graph.eliminate_zeros()
signal.signal(signal.SIGTERM, lambda *_: sys.exit(7))
dissection_order(csr_array(line))
subprocess.Popen(["sh", "-c", f"sleep 0.2; kill {os.getpid()}"])
for _ in range(100):
    dissection_order(graph)
"""


@pytest.mark.processes
def test_a_termination_is_not_swallowed():
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, check=False)
    assert done.returncode == 7, done.stderr
