"""From a plan to a RunResult. Each engine has a folder."""
