"""The settings, the ways in which users give them, and the filter's models that follow from them."""

from pmbm_tracker.settings.settings import CLASS_COLUMNS, MIXTURE_COLUMNS, NODE_NAME, SPECS, Settings, Spec

__all__ = ["CLASS_COLUMNS", "MIXTURE_COLUMNS", "NODE_NAME", "SPECS", "Settings", "Spec"]
