"""What the nodes are called in a picture: short ids as they are, and long ones by number, with a key."""

from crosslayer.schema.problem import Problem

_LONGEST_ID = 3
_KEY_CHARACTERS = 125


def node_labels(problem: Problem) -> dict[str, str]:
    """Each node's id or, if some would not fit in a circle, each node's place in `nodes`, from 1."""
    short = all(len(node.id) <= _LONGEST_ID for node in problem.nodes)
    return {node.id: node.id if short else str(number) for number, node in enumerate(problem.nodes, 1)}


def key_lines(problem: Problem) -> list[str]:
    """Lines of a fixed-width font that say which id each number stands for; none where the labels are the ids."""
    labels = node_labels(problem)
    if all(name == label for name, label in labels.items()):
        return []
    entries = [f"{label:>3}: {name}" for name, label in labels.items()]
    width = max(map(len, entries)) + 1
    columns = _KEY_CHARACTERS // width
    return ["".join(e.ljust(width) for e in entries[at : at + columns]) for at in range(0, len(entries), columns)]
