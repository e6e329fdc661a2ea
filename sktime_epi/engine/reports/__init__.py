"""What follows for a forecast from how the rows were read. The diagnosis reads them."""
