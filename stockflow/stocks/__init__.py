"""Stocks and flows: plain stocks, non-negative stocks, conveyors, queues and ovens.

Start with `plumbing.py`, which joins flows to stocks. Conveyors, queues and ovens are the containers: they keep their
material in order and move it once a step (`containers.py`).
"""
