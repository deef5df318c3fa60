"""How likely a plan is to keep its promise under shadowing, and the power that makes it so."""
