"""One colour for each technology, from Okabe and Ito's set for colour-blind readers."""

COLOURS = {
    "solar": "#E69F00",
    "wind": "#56B4E9",
    "storage": "#009E73",
    "trade": "#CC79A7",
    "backup": "#D55E00",
    "line": "#0072B2",
    "demand": "#000000",
    "curtailed": "#C8C8C8",
    "other": "#666666",
}
