"""Feedback loops: their polarity, and their dominance over time.

Start with `discovery`. It replays a run (`recording`), scores each link (`link_scores`) and multiplies the scores
around each cycle. `polarity` gives the signs for a causal-loop diagram.
"""
