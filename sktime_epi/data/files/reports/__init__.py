"""Files of counts with the dates on which they were reported."""
