"""A node that stays up for others to use: the head of a cluster, or a member that joins it."""

from collections.abc import Iterator
from contextlib import contextmanager

from islands.cluster import network
from islands.cluster.admission import TOKEN_ADVICE, admit
from islands.cluster.environment import environment
from islands.cluster.errors import ClusterError
from islands.cluster.internals import NodeSettings, token_missing
from islands.cluster.node import LocalNode, launch
from islands.cluster.resources import available_cpus

# Nodes are often started together, so the head may not be listening yet.
_HEAD_SECONDS = 30


@contextmanager
def standing_node(
    *, ip: str | None, port: int, cpus: int | None, gpus: int | None, join: str | None
) -> Iterator[LocalNode]:
    """Run a node that requires a token, whatever the environment says, until the block ends."""
    with environment({"RAY_AUTH_MODE": "token"}):
        if token_missing():
            raise ClusterError(
                "A node runs any code that it is sent, so it requires a token. Make one with "
                f"`ray get-auth-token --generate`. {TOKEN_ADVICE}"
            )
        if join:
            route = network.reach(join, _HEAD_SECONDS)
            join, ip = route.head, network.own_ip(ip or route.own_ip)
            admit(join)
        else:
            ip = network.own_ip(ip)
            network.check_free(ip, port)
        cpus = available_cpus() if cpus is None else cpus
        with launch(NodeSettings(ip, cpus, gpus, port, join)) as node:
            yield node
