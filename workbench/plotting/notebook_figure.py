"""Importing this imports matplotlib, which is slow."""

from __future__ import annotations

import io

from matplotlib.figure import Figure


class NotebookFigure(Figure):
    """A notebook shows a plain Figure only once pyplot has been used. This one it always shows."""

    shown_dpi = 90

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=self.shown_dpi)
        return image.getvalue()
