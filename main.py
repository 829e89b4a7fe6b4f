"""Run Foveate from a checkout in which it is installed: the same as the `foveate` command."""

from foveate.app.cli import main

if __name__ == "__main__":
    main()
