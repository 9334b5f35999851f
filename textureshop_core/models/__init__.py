"""Pretrained models: downloading, checking and running them."""

from .errors import ModelUnavailable

__all__ = ["ModelUnavailable"]
