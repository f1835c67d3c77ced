"""`python -m benchmarks [PART ...]` prints Markdown. Run it on an idle machine."""

import sys

from benchmarks.algorithms import algorithms, rivals
from benchmarks.commands import jobs, scaling, startup
from benchmarks.environments import environments
from benchmarks.inference import inference
from benchmarks.sizes import sizes
from mcbench.reports.sheets import render
from mcenv import checks

PARTS = {part.__name__: part for part in (environments, algorithms, rivals, inference, sizes, startup, jobs, scaling)}

for name in [checks.choice("part", given, PARTS) for given in sys.argv[1:]] or PARTS:
    print(render([PARTS[name]()], "markdown"), flush=True)
