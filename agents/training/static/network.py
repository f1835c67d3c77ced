"""The static problem's graph network. No weight depends on the number of tenants or stations."""

import numpy as np
import torch
from torch import Tensor, nn

from agents.static.graph import INPUTS, graph_of
from agents.training.network import MASKED_LOGIT, ActorCritic, Linear
from agents.training.static.fused import FusedMessagePassing, FusedPool


def pool(edges: Tensor, node: Tensor, nodes: int) -> Tensor:
    """(nodes, 2 W) the mean and the maximum of each node's (E, W) edges."""
    return FusedPool.apply(edges, node, nodes) if edges.is_cpu else plain_pool(edges, node, nodes)


def plain_pool(edges: Tensor, node: Tensor, nodes: int) -> Tensor:
    zeros = edges.new_zeros(nodes, edges.shape[1])
    mean = zeros.index_add(0, node, edges) / torch.bincount(node, minlength=nodes)[:, None]
    peak = zeros.scatter_reduce(0, node[:, None].expand_as(edges), edges, "amax", include_self=False)
    return torch.cat([mean, peak], dim=1)


class MessagePassing(nn.Module):
    """Adds to each edge the ReLU of linear maps of itself, of its tenant's edges and of its station's edges."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.edge = Linear(width, width, bias=False)
        self.tenant = Linear(2 * width, width)
        self.station = Linear(2 * width, width, bias=False)

    def forward(self, edges: Tensor, tenant: Tensor, station: Tensor, tenants: int, stations: int) -> Tensor:
        if not edges.is_cpu:
            return self.plain(edges, tenant, station, tenants, stations)
        weights = self.edge.weight, self.tenant.weight, self.station.weight, self.tenant.bias
        return FusedMessagePassing.apply(edges, tenant, station, tenants, stations, *weights)

    def plain(self, edges: Tensor, tenant: Tensor, station: Tensor, tenants: int, stations: int) -> Tensor:
        of_tenant = self.tenant(plain_pool(edges, tenant, tenants))
        of_station = self.station(plain_pool(edges, station, stations))
        return edges + torch.relu(self.edge(edges) + of_tenant[tenant] + of_station[station])


class GraphNetwork(ActorCritic):
    """Reads edge tables. It gives a logit for each row, and a value that is a sum over tenants."""

    def __init__(self, width: int, depth: int) -> None:
        super().__init__()
        self.embed = Linear(INPUTS, width)
        self.exchanges = nn.ModuleList(MessagePassing(width) for _ in range(depth))
        self.actor = Linear(width, 1, bias=False)
        self.critic = nn.Sequential(Linear(2 * width, width), nn.ReLU(), Linear(width, 1))

    def forward(self, observations: np.ndarray, chosen: np.ndarray | None = None) -> tuple[Tensor, Tensor]:
        """(N, actions) logits and (N,) values of all the `observations`, or of those with the `chosen` indices.

        An action that cannot be taken has `MASKED_LOGIT`, or is left off the end if no observation has it.
        """
        graph = graph_of(observations, chosen)
        device = self.device
        inputs, tenant, station, logit_index, tenant_site = (
            torch.as_tensor(array, device=device)
            for array in (graph.inputs, graph.tenant, graph.station, graph.logit_index, graph.tenant_site)
        )
        edges = torch.relu_(self.embed(inputs))
        for layer in self.exchanges:
            edges = layer(edges, tenant, station, len(tenant_site), graph.stations)
        masked = edges.new_full((graph.sites * graph.width,), MASKED_LOGIT)
        logits = masked.index_copy(0, logit_index, edges @ self.actor.weight[0])
        tenant_values = self.critic(pool(edges, tenant, len(tenant_site)))[:, 0]
        values = edges.new_zeros(graph.sites).index_add(0, tenant_site, tenant_values)
        return logits.view(graph.sites, graph.width), values
