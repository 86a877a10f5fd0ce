"""A model as a paper's appendix, in Markdown, HTML, LaTeX or Word.

`appendix.py` turns a model into `blocks`, which belong to no format, and each file of `writers/` spells those in one.
An equation goes from `typesetting.py`, which sets its brackets, through `line_breaking.py`, as a tree of `maths`.
"""
