"""Colours, chosen to stay apart for colour-blind readers and in print."""

FORWARD = "#0072b2"
REVERSE = "#d55e00"
START = "#333333"
ENTRY = "#cc79a7"
GOAL = "#009e73"
SLOT = "#009e73"
OBSTACLE = "#c4c4c4"
OUTLINE = "#555555"
AREA = "#999999"
GRID = "#e6e6e6"
CULPRIT = "#d7191c"
RUNS = ("#e69f00", "#56b4e9", "#cc79a7", "#009e73", "#8c6d31", "#6a3d9a")  # one after another
