"""Takes an EMVA 1288 series with an emulated chip, and has the emva1288 package analyse it.

python tests/benchmarks/chip_emva1288.py PYTHON [CHIP]

PYTHON is an interpreter that has run `pip install emva1288 "numpy<2"`. The package is no dependency of Foveate.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import cv2
import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from support.light import bench, shoot

DEFAULT_EXPOSURE_S = 0.002
ANALYSIS = """
import json, logging, sys
logging.disable()
from emva1288 import process
images = process.LoadImageData(process.ParseEmvaDescriptorFile(sys.argv[1]).images)
results = process.Results1288(process.Data1288(images.data).data)
print(json.dumps({key: float(getattr(results, key)) for key in sys.argv[2:]}))
"""


def write_series(chip, scene, folder):
    """Pairs of bright and dark frames up to saturation, then two stacks for the fixed pattern."""
    sheet = chip.sheet
    lines = ["v 4.0", f"n {sheet.output.bits} {chip.limits.width} {chip.limits.height}"]
    for brightness, count in [*((step, 2) for step in np.linspace(0.001, 1.2, 60)), (0.55, 64)]:
        exposure_s = brightness * DEFAULT_EXPOSURE_S
        photons = brightness * sheet.white_e / sheet.pixel.quantum_efficiency
        for scene.paint, heading in ((1.0, f"b {exposure_s * 1e9} {photons}"), (0.0, f"d {exposure_s * 1e9}")):
            lines.append(heading)
            for _ in range(count):
                name = f"{len(lines)}.tif"
                cv2.imwrite(str(folder / name), shoot(chip, exposure_s=exposure_s).astype(np.uint16))
                lines.append(f"i {name}")
    descriptor = folder / "descriptor.txt"
    descriptor.write_text("\n".join(lines))
    return descriptor


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python")
    parser.add_argument("chip", nargs="?", default="jpl-foveal+gain_pattern=0.01")
    arguments = parser.parse_args()
    chip, scene = bench(arguments.chip, 0.0, exposure_s=DEFAULT_EXPOSURE_S)
    pixel = chip.sheet.pixel
    expected = {
        "K": ("gain (levels per electron)", chip.sheet.levels_per_electron),
        "QE": ("quantum efficiency (%)", 100 * pixel.quantum_efficiency),
        "sigma_d": ("read noise (e-)", pixel.read_noise_e),
        "u_I_mean": ("dark current (e-/s)", pixel.dark_e_per_s),
        "DSNU1288": ("offset pattern (e-)", pixel.fixed_pattern * pixel.full_well_e),
        "PRNU1288": ("gain pattern (%)", 100 * pixel.gain_pattern),
    }
    with tempfile.TemporaryDirectory() as folder:
        command = [arguments.python, "-c", ANALYSIS, write_series(chip, scene, Path(folder)), *expected]
        found = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    print("| figure | data sheet | emva1288 |\n|---|---|---|")
    for key, (figure, value) in expected.items():
        print(f"| {figure} | {value:.4g} | {found[key]:.4g} |")


if __name__ == "__main__":
    main()
