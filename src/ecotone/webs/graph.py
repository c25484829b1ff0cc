"""Walks on graphs given as lists: `edges[i]` holds the nodes that node i points to."""

from collections.abc import Iterable, Sequence

Edges = Sequence[Sequence[int]]


def reverse(edges: Edges) -> tuple[tuple[int, ...], ...]:
    """Turn every edge round. Each list of the result is sorted."""
    sources: list[list[int]] = [[] for _ in edges]
    for source, targets in enumerate(edges):
        for target in targets:
            sources[target].append(source)
    return tuple(map(tuple, sources))


def undirected(edges: Edges) -> list[list[int]]:
    """Return each node's neighbours in either direction, without the node itself."""
    pairs = zip(edges, reverse(edges), strict=True)
    return [sorted({*out, *into} - {node}) for node, (out, into) in enumerate(pairs)]


def distances(edges: Edges, starts: Iterable[int]) -> dict[int, int]:
    """Count the edges from the nearest start to each node that can be reached."""
    found = dict.fromkeys(starts, 0)
    queue = list(found)
    for node in queue:
        for target in edges[node]:
            if target not in found:
                found[target] = found[node] + 1
                queue.append(target)
    return found


def components(edges: Edges) -> tuple[tuple[int, ...], ...]:
    """Group the nodes that are joined when direction is ignored, the largest group first."""
    neighbours = undirected(edges)
    seen: set[int] = set()
    groups = []
    for node in range(len(edges)):
        if node not in seen:
            groups.append(tuple(sorted(distances(neighbours, [node]))))
            seen.update(groups[-1])
    return tuple(sorted(groups, key=len, reverse=True))


def strong_components(edges: Edges) -> list[list[int]]:
    """Group the nodes that can all reach each other, so that no edge leads to an earlier group."""
    sources = reverse(edges)
    placed: set[int] = set()
    groups = []
    for root in reversed(_finishing_order(edges)):
        if root in placed:
            continue
        placed.add(root)
        group = [root]
        for node in group:
            fresh = [source for source in sources[node] if source not in placed]
            placed.update(fresh)
            group.extend(fresh)
        groups.append(group)
    return groups


def _finishing_order(edges: Edges) -> list[int]:
    """List the nodes as a depth-first search leaves them: the first pass of Kosaraju's algorithm."""
    order = []
    seen: set[int] = set()
    stack = [(-1, iter(range(len(edges))))]
    while stack:
        node, targets = stack[-1]
        target = next((candidate for candidate in targets if candidate not in seen), None)
        if target is None:
            stack.pop()
            order.append(node)
        else:
            seen.add(target)
            stack.append((target, iter(edges[target])))
    return order[:-1]
