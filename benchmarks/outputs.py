"""The processor time of a run that keeps every variable, and of one that keeps a single one.

python benchmarks/outputs.py MODEL VARIABLE
"""

from __future__ import annotations

import sys
import time

import stockflow as sf

source, variable = sys.argv[1:]
for outputs in (None, variable):
    model, seconds = sf.load(source), []
    while len(seconds) < 4 or (sum(seconds) < 2 and len(seconds) < 200):
        began = time.process_time()
        model.run(outputs=outputs, seed=1)
        seconds.append(time.process_time() - began)
    print(f"{outputs or 'every variable'}: first {seconds[0] * 1e3:.3g} ms, quickest {min(seconds) * 1e3:.3g} ms")
