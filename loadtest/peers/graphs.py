"""Time igraph or NetworKit for `loadtest graphs`.

The one argument is a folder with job.json and links.bin (pairs of little-endian uint32). Each way to
compute a measure leaves its values in a file of float64 there, and prints one line of JSON.
"""

import json
import statistics
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import igraph  # type: ignore[import-untyped]
import networkit  # type: ignore[import-untyped]
import numpy as np
from numpy.typing import ArrayLike, NDArray

Result = TypeVar("Result")


@dataclass(frozen=True)
class Job:
    folder: Path
    library: str
    nodes: int
    sources: list[int]
    measures: list[str]
    threads: int
    runs: int
    repeat_seconds: float

    def time(self, measure: str, way: str, run: Callable[[], Result], read: Callable[[Result], ArrayLike]) -> None:
        """Time `run`, if its measure is wanted. Then `read` turns its result into values to compare."""
        if measure not in self.measures:
            return
        times: list[float] = []
        while True:
            began = time.perf_counter()
            result = run()
            times.append(time.perf_counter() - began)
            if len(times) >= self.runs or sum(times) >= self.repeat_seconds:
                break
            del result
        file = f"{self.library} {measure} {way}.bin"
        np.asarray(read(result), dtype="<f8").tofile(self.folder / file)
        print(json.dumps({"measure": measure, "way": way, "seconds": statistics.median_high(times), "file": file}))


def triangles(clustering: ArrayLike, links: NDArray[np.uint32], nodes: int) -> ArrayLike:
    """Both libraries count each node's triangles fastest by way of its clustering coefficient."""
    degrees = np.bincount(links.ravel(), minlength=nodes)
    return np.asarray(np.rint(np.asarray(clustering) * degrees * (degrees - 1) / 2))


def nearness(rows: NDArray[np.float64]) -> ArrayLike:
    """Sum 1/hops in each row. NetworKit marks a node out of reach with the greatest float."""
    return [np.sum(1 / row[(row > 0) & (row < len(row))]) for row in rows]


def membership(finder: networkit.base.Algorithm) -> ArrayLike:
    return np.asarray(finder.getPartition().getVector())


def time_igraph(job: Job, links: NDArray[np.uint32]) -> None:
    pairs = links.astype(np.int64)
    job.time("build", "Graph", lambda: igraph.Graph(job.nodes, pairs, directed=True), lambda _: [])
    graph = igraph.Graph(job.nodes, pairs, directed=True)
    job.time("pagerank", "PRPACK", lambda: graph.pagerank(implementation="prpack"), np.asarray)
    job.time("components", "connected_components", lambda: graph.connected_components("weak"), lambda c: c.membership)
    # This searches from each source in C, and makes no Python object for each pair as distances() would.
    job.time(
        "hops",
        "harmonic_centrality",
        lambda: graph.harmonic_centrality(job.sources, mode="out", normalized=False),
        np.asarray,
    )
    graph = igraph.Graph(job.nodes, pairs)
    job.time(
        "triangles",
        "transitivity_local_undirected",
        lambda: graph.transitivity_local_undirected(mode="zero"),
        lambda clustering: triangles(clustering, links, job.nodes),
    )
    job.time("louvain", "community_multilevel", graph.community_multilevel, lambda c: c.membership)


def time_networkit(job: Job, links: NDArray[np.uint32]) -> None:
    networkit.setNumberOfThreads(job.threads)
    centrality, components, community = networkit.centrality, networkit.components, networkit.community
    ends = (links[:, 0].astype(np.uint64), links[:, 1].astype(np.uint64))
    job.time("build", "GraphFromCoo", lambda: networkit.GraphFromCoo(ends, job.nodes, directed=True), lambda _: [])
    graph = networkit.GraphFromCoo(ends, job.nodes, directed=True)
    job.time(
        "pagerank",
        "PageRank",
        lambda: centrality.PageRank(graph, distributeSinks=centrality.SinkHandling.DistributeSinks).run(),
        lambda ranks: ranks.scores(),
    )
    job.time(
        "hops",
        "SPSP",
        lambda: networkit.distance.SPSP(graph, job.sources).run(),
        lambda search: nearness(search.getDistances(asarray=True)),
    )
    graph = networkit.GraphFromCoo(ends, job.nodes)
    job.time("components", "ConnectedComponents", lambda: components.ConnectedComponents(graph).run(), membership)
    job.time(
        "components",
        "ParallelConnectedComponents",
        lambda: components.ParallelConnectedComponents(graph).run(),
        membership,
    )
    job.time(
        "triangles",
        "LocalClusteringCoefficient, turbo",
        lambda: centrality.LocalClusteringCoefficient(graph, turbo=True).run(),
        lambda clustering: triangles(clustering.scores(), links, job.nodes),
    )
    job.time("louvain", "PLM", lambda: community.PLM(graph, turbo=True).run(), membership)
    job.time("louvain", "PLM, refined", lambda: community.PLM(graph, refine=True, turbo=True).run(), membership)


def main() -> None:
    folder = Path(sys.argv[1])
    job = Job(folder, **json.loads((folder / "job.json").read_text()))
    library, time_all = {"igraph": (igraph, time_igraph), "NetworKit": (networkit, time_networkit)}[job.library]
    print(json.dumps({"version": library.__version__}))
    time_all(job, np.fromfile(folder / "links.bin", dtype="<u4").reshape(-1, 2))


if __name__ == "__main__":
    main()
