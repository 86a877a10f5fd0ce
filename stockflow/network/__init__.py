"""A model as a flat network of equations over buffers, and what builtins and stocks need to add to one."""
