"""The sktime forecasters."""
