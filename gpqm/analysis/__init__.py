"""From stored results to tables, verdicts, figures and the report."""
