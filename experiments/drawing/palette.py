"""The colours of every page and figure: Okabe and Ito's (2008), which suit colour-blind readers.

No meaning rests on colour alone; each also has its own dash, marker or shape.
"""

COLOURS = {
    "ink": "#1b2430",
    "muted": "#5a6573",
    "grid": "#e3e7ec",
    "spare": "#b9c0c9",
    "tree": "#3d4856",
    "swap": "#009e73",
    "exposed": "#cc79a7",
    "failed": "#d55e00",
    "path": "#0072b2",
    "predicted": "#e69f00",
}
SERIES = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
