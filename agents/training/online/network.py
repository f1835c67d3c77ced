"""The online policy and its critic, over the set of stations. No weight depends on their number."""

import numpy as np
import torch
from torch import Tensor, nn

from agents.online import inputs
from agents.online.inputs import LINK_INPUTS, REQUEST_INPUTS, SITE_INPUTS, STATION_INPUTS, PolicyInputs
from agents.training.network import MASKED_LOGIT, ActorCritic, Linear
from agents.training.static.network import pool


class SetLayer(nn.Module):
    """The request's state is updated from all its links', and each link's from that (Zaheer and others, 2017)."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.pooled = Linear(3 * width, width)
        self.shared = Linear(width, width)
        self.own = Linear(width, width, bias=False)

    def forward(self, links: Tensor, requests: Tensor, request: Tensor) -> tuple[Tensor, Tensor]:
        requests = _updated(requests, self.pooled, links, request)
        return links + _combined(self.own, links, self.shared(requests), request), requests


def _updated(requests: Tensor, layer: Linear, links: Tensor, request: Tensor) -> Tensor:
    return requests + layer(torch.cat([pool(links, request, len(requests)), requests], dim=1)).relu_()


def _combined(layer: Linear, links: Tensor, shared: Tensor, request: Tensor) -> Tensor:
    return shared.index_select(0, request).addmm_(links, layer.weight.T).relu_()


class SetNetwork(ActorCritic):
    """It reads the `chosen` of (N, B, features) observations. A smaller site's is padded with rows of zeros."""

    def __init__(self, width: int, depth: int) -> None:
        super().__init__()
        self.embed = Linear(SITE_INPUTS + REQUEST_INPUTS, width)
        self.link = Linear(STATION_INPUTS + LINK_INPUTS, width, bias=False)
        self.shared = Linear(width, width)
        self.layers = nn.ModuleList(SetLayer(width) for _ in range(depth))
        self.give = Linear(width, 1, bias=False)
        self.head = Linear(3 * width, width)
        self.close = Linear(width, 1, bias=False)
        self.critic = nn.Sequential(
            Linear(STATION_INPUTS + SITE_INPUTS, width),
            nn.SiLU(),
            Linear(width, width),
            nn.SiLU(),
            Linear(width, 1, bias=False),
        )

    def logits(self, observations: np.ndarray, chosen: np.ndarray) -> Tensor:
        """(chosen, B + 1), with closing last. Each observation must have a free channel."""
        stations = observations.shape[1]
        written = PolicyInputs.empty(len(chosen), stations)
        rows = inputs.write_policy_inputs(observations, chosen, written)
        request = self._tensor(written.request[:rows])
        requests = self.embed(self._tensor(written.requests)).relu_()
        links = _combined(self.link, self._tensor(written.links[:rows]), self.shared(requests), request)
        for layer in self.layers:
            links, requests = layer(links, requests, request)
        logits = links.new_full((len(chosen), stations + 1), MASKED_LOGIT)
        logits[request, self._tensor(written.station[:rows])] = self.give(links)[:, 0]
        logits[:, -1] = self.close(_updated(requests, self.head, links, request))[:, 0]
        return logits

    def afterstate_values(self, observations: np.ndarray, chosen: np.ndarray) -> Tensor:
        """(chosen,) what later requests will earn if the present one closes now, but for a constant."""
        stations = observations.shape[1]
        written = np.empty((len(chosen) * stations, STATION_INPUTS + SITE_INPUTS), np.float32)
        request = np.empty(len(written), np.int64)
        rows = inputs.write_critic_inputs(observations, chosen, written, request, np.empty(stations, np.float32))
        of_stations = self.critic(self._tensor(written[:rows]))[:, 0]
        return of_stations.new_zeros(len(chosen)).index_add_(0, self._tensor(request[:rows]), of_stations)

    def _tensor(self, array: np.ndarray) -> Tensor:
        return torch.as_tensor(array, device=self.device)
