"""The table of published beside emulated figures, and the plot of update rates. Nothing here depends on the machine.

python tests/benchmarks/chip_figures.py [--plot docs/img/chip-rates.png]
"""

import argparse
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from foveate.app.lab.chip_plots import plot_rates
from foveate.sensor.chips import chip_names, load_sheet
from support.chip_figures import ROWS


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", type=Path)
    plot = parser.parse_args().plot
    print("| chip | figure | published | emulated | basis |\n|---|---|---|---|---|")
    for row in ROWS:
        print(f"| `{row.chip}` | {row.figure} | {row.published} | {row.shown.format(row.measure())} | {row.basis} |")
    if plot:
        plot_rates([load_sheet(name) for name in (*chip_names(), "rare-ccd+measured")], plot)


if __name__ == "__main__":
    main()
