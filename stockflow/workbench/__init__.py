"""Interactive front ends to a simulation: `terminal` for `stockflow step`, and `server` for `stockflow serve`.

Both use `typed_input` to read what is typed. The page that the server sends to the browser is in `static`.
"""
