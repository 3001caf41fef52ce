"""Change one member of a JSON document."""

import copy

ODD_VALUES = [..., None, True, 0, -1, 2, 4, 1e99, 1e308, 10**400, [], {}, {"z": 1}]
ODD_VALUES += ["", "\0", "\ud800", "measure", "failed"]


def altered(document, path, value):
    """A value of `...` removes the member."""
    parent = document = copy.deepcopy(document)
    for step in path[:-1]:
        parent = parent[step]
    if value is ...:
        del parent[path[-1]]
    else:
        parent[path[-1]] = value
    return document


def paths(node, path=()):
    members = node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ()
    for step, member in members:
        yield (*path, step)
        yield from paths(member, (*path, step))
