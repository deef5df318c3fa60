"""From a campaign file to a folder of stored runs."""
