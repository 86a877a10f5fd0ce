"""One file for each format, with a function `write(document, path)`. None of them knows about models."""
