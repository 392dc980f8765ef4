"""The Panel, its labels and its file."""

from gpujump.panel.notes import Notes
from gpujump.panel.panel import Panel

__all__ = ["Notes", "Panel"]
