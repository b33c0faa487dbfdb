"""Name the stage of a long computation, for whoever shows progress."""

from collections.abc import Callable
from contextvars import ContextVar

listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


def announce(stage: str) -> None:
    """Say what is being done from now on, such as "meshing". An empty text ends the stage."""
    if (tell := listener.get()) is not None:
        tell(stage)
