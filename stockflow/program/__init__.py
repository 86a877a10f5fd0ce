"""The program language: terms, statements, operations and memory layout. The back ends import nothing else."""
