"""Methods in which cases cause cases."""
