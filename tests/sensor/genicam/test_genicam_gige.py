import os
import subprocess
import sys
from pathlib import Path

import pytest

from support.genicam_gige import isolation, obstacle


def test_the_fake_gige_camera_in_a_network_namespace_of_its_own():
    if reason := obstacle():
        pytest.skip(reason)
    cases = Path(__file__).with_name("genicam_gige_cases.py")
    words = [*isolation(), sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", cases]
    done = subprocess.run(
        words, env=os.environ | {"FOVEATE_ISOLATED": "1"}, capture_output=True, text=True, timeout=280
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert "skipped" not in done.stdout.splitlines()[-1]
