"""The true geometry of terrain, zones, grids and fields. Knows no planner and no file format."""
