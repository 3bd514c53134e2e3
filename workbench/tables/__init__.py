"""The one reader of users' tables, and the writer of results."""

from .channels import TableWarning
from .reading import TableSource, read_table
from .set_files import read_settings
from .writing import as_text, header, write_table

__all__ = [
    "TableSource",
    "TableWarning",
    "as_text",
    "header",
    "read_settings",
    "read_table",
    "write_table",
]
