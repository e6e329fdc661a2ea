"""The stored format and its migrations. docs/saving.md describes it."""
