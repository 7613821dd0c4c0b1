"""Time Raphtory's temporal motif count for `loadtest motifs`.

The arguments are a CSV file of messages, the bound in milliseconds and the number of runs. It prints one JSON object.
"""

import json
import statistics
import sys
import time
from importlib.metadata import version

from raphtory import Graph, algorithms


def main() -> None:
    path, bound, runs = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
    began = time.perf_counter()
    graph = Graph()
    graph.load_edges(path, time="sent", src="sender", dst="recipient")
    load = time.perf_counter() - began
    walls: list[float] = []
    cpus: list[float] = []
    counts: list[int] = []
    for _ in range(runs):
        began, cpu_before = time.perf_counter(), time.process_time()
        counts = algorithms.global_temporal_three_node_motif(graph, bound)
        walls.append(time.perf_counter() - began)
        cpus.append(time.process_time() - cpu_before)
    outcome = {
        "version": version("raphtory"),
        "load": load,
        "wall": statistics.median_high(walls),
        "cpu": statistics.median_high(cpus),
        "counts": counts,
    }
    print(json.dumps(outcome))


if __name__ == "__main__":
    main()
