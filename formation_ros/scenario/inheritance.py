"""Finds the overrides of `defaults` and `generate.follower` that no follower inherits."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from formation_ros.core.errors import KeyPath
from formation_ros.scenario.document import dotted
from formation_ros.scenario.overrides import find_key

Data = dict[str, Any]


class _Traced(str):
    """Stands in for a value, and is looked for in the followers after the merge."""


def unreached(
    data: Data, overrides: dict[str, list[KeyPath]], expand: Callable[[Data], Data]
) -> dict[str, str]:
    """`overrides` has the paths that each key set, and `expand` spells out the followers."""
    traces: dict[str, dict[KeyPath, list[_Traced]]] = {key: {} for key in overrides}

    def traced(node: Any, path: KeyPath) -> Any:
        if isinstance(node, dict) and node:
            return {key: traced(item, (*path, str(key).lower())) for key, item in node.items()}
        if isinstance(node, list) and path == ("generate",):
            return [traced(item, (*path, index)) for index, item in enumerate(node)]
        inherited = _within_follower(path)
        if not inherited or node is None or node == {}:
            return node
        # An item of a list is inherited with the whole list.
        keys = [k for k, set_ in overrides.items() if any(_overlap(path, p) for p in set_)]
        if not keys:
            return node
        stand_in = _Traced(node if isinstance(node, str) else "true")
        for key in keys:
            traces[key].setdefault(inherited, []).append(stand_in)
        return stand_in

    names = [find_key(data, name) for name in ("defaults", "generate")]
    marked = {name: traced(data[name], (name.lower(),)) for name in names if name in data}
    if not any(traces.values()):
        return {}
    arrived = set(map(id, _traces_in(expand({**data, **marked})["followers"])))
    found = {}
    for key, by_path in traces.items():
        lost = [path for path, sent in by_path.items() if arrived.isdisjoint(map(id, sent))]
        # A type that every follower repeats is no loss, if the keys that came with it arrive.
        lost = [path for path in lost if path[-1] != "type" or len(lost) == len(by_path)]
        if lost:
            found[key] = (
                f"no follower takes this {dotted(lost[0])}, as each states its own or has a "
                f"section of another type. Set followers.*.{dotted(lost[0])} to change them all"
            )
    return found


def _within_follower(path: KeyPath) -> KeyPath:
    """The part of a path that is a follower's key, if it has one."""
    if path[0] == "defaults":
        return path[1:]
    return path[path.index("follower") + 1 :] if "follower" in path[:3] else ()


def _overlap(one: KeyPath, other: KeyPath) -> bool:
    return one[: len(other)] == other[: len(one)]


def _traces_in(node: Any) -> Iterator[_Traced]:
    if isinstance(node, _Traced):
        yield node
    elif isinstance(node, dict | list):
        for item in node.values() if isinstance(node, dict) else node:
            yield from _traces_in(item)
