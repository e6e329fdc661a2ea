"""The one place that judges what a row is. docs/findings.md lists the rules."""
