"""The Panel, and the way to it from prices: trading hours, cleaning and sampling."""

from gpujump.panel.notes import Notes
from gpujump.panel.panel import Panel

__all__ = ["Notes", "Panel"]
