"""The radio: how long frames last, who hears them, and which of their packets survive."""
