"""Tables as text, and the report page."""
