"""PPO agents: `pretrained` for those that ship, and `load` for those that `mcenv train` made."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from agents.agent import Agent, load, pretrained

__all__ = ["Agent", "load", "pretrained"]


def __getattr__(name: str) -> Any:
    """Import torch only when an agent is needed: the command line reads this package's settings for its help."""
    if name not in __all__:
        raise AttributeError(f"module 'agents' has no attribute {name!r}")
    from agents import agent

    return getattr(agent, name)


def __dir__() -> list[str]:
    return __all__
