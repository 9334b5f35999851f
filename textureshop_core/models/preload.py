"""Loading a model ahead of its first use."""

from . import dinov2
from .catalogue import DINOV2_SMALL, Model

LOADERS = {DINOV2_SMALL: dinov2.load}


def load_model(model: Model) -> None:
    """Load a model that gains from being loaded early, or raise ModelUnavailable."""
    if model in LOADERS:
        LOADERS[model]()
