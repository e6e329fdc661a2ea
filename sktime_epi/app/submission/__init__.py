"""The forecast command's hub submission: what was asked, what follows, and the table."""
