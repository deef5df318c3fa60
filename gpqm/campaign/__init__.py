"""From plans to stored ns-3 results: campaigns, their folders, and who runs them."""
