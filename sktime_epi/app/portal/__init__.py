"""The portal: a Dash app over one data set."""
