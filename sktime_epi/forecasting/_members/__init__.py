"""An ensemble's members, ours and other packages'."""
