"""`python -m benchmarks [PART ...]` prints Markdown, and writes long tables to docs/. Run it on an idle machine."""

import sys
from collections.abc import Callable

from benchmarks.algorithms import algorithms, rivals
from benchmarks.bounds import bounds, largest, survival
from benchmarks.commands import jobs, scaling, startup
from benchmarks.csv_files import write_csv
from benchmarks.environments import environments
from benchmarks.hindsight import hindsight
from benchmarks.intervals import intervals
from benchmarks.online import (
    online_agents,
    online_learning,
    online_rivals,
    online_rollout,
    online_speed,
    online_timelines,
    online_unseen,
)
from benchmarks.scores import agent_speed, equal_time, scores
from benchmarks.sizes import sizes
from benchmarks.soundness import soundness, soundness_needs, soundness_traces
from mcbench.reports.table_formats import TextTable, render
from mcenv import checks

_OF_THE_BOUND = bounds, largest, survival, hindsight, soundness, soundness_needs, soundness_traces
_BY_DEFAULT = environments, algorithms, rivals, *_OF_THE_BOUND, online_speed, sizes, startup, jobs, scaling
_ONLINE = online_rivals, online_agents, online_rollout, online_unseen, online_learning, online_timelines
_BY_NAME = scores, equal_time, agent_speed, intervals  # They share leaderboards that take longer than all the rest.
PARTS: dict[str, Callable[[], TextTable]] = {part.__name__: part for part in (*_BY_DEFAULT, *_BY_NAME, *_ONLINE)}
_CSV_FILES = {
    "rivals": "speed-references.csv",
    "bounds": "speed-bound.csv",
    "online_rivals": "online-rivals.csv",
    "online_agents": "online-agents.csv",
    "online_rollout": "online-rollout.csv",
}

for name in [checks.choice("part", given, PARTS) for given in sys.argv[1:]] or [part.__name__ for part in _BY_DEFAULT]:
    table = PARTS[name]()
    if name in _CSV_FILES:
        write_csv(_CSV_FILES[name], table.header, table.rows)
    print(render([table], "markdown"), flush=True)
