"""Tools for sensor designers: plots of what a chip can do, its winners, and the experiment."""
