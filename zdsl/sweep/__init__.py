"""Solving one model over a grid: `grid` lists the points, and `solving` turns each into a row."""
