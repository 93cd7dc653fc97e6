"""Links to click in JupyterLab and in the built book: the page, the words, and the heading."""

LINKS = [
    ("lab.ipynb", "the last part", "Your own trial"),
    ("lab.ipynb", "what makes a design best", "What best means"),
    ("lab.ipynb", "a mean or an interval", "Stating a prior"),
    ("lab.ipynb", "Simon (1989)", "Simon 1989"),
    ("teaching.md", "Exercise 14.6", "Exercise 14.6 (medium): the price of evidence"),
]
