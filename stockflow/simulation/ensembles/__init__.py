"""Many runs of one model, on vector lanes, threads or a cluster, kept in memory or in a Zarr store.

Start at `running`. `design` says who the members are, `variants` compiles for them, `scheduling` shares them out in
chunks, `chunk_runner` runs a chunk, and `in_memory` or `store` keeps its outcome.
"""
