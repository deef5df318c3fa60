"""Programs that install gpqm, or write its shipped data and its manual."""
