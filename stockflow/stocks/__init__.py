"""Conveyors, queues and ovens: stocks that keep their material in order and move it once a step."""
