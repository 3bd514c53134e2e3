"""A controller in C as an FMU."""

from .wrap_controller import wrap

__all__ = ["wrap"]
