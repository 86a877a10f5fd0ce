"""The program language, which is all that the back ends import.

`terms.py` has its expressions, `statements.py` its statements, and `operations.py` the meaning of each operation.
`iteration.py` has the terms that loop.
`layout.py` places every buffer in one flat state, and `procedures.py` is a whole program.
`derivatives.py` rewrites a term into its derivative, and `tables.py` has constant tables of whole numbers.
"""
