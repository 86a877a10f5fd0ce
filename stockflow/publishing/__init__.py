"""One HTML file that runs a model in the browser, with no Python and no network. Start at `page.py`.

The page is the workbench's. In place of a server it has the model's program as JavaScript, and the modules in the
workbench's `static/published`, which answer the page's questions.
"""
