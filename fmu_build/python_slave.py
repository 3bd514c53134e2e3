"""What FMUs of the python backend import. Those already built rely on this path and these names."""

from .python_backend.slave import ReferenceSlave, keep_alive

__all__ = ["ReferenceSlave", "keep_alive"]
