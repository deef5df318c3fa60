"""A plan's radio and queue settings for Linux. docs/radios.md says where Linux differs."""
