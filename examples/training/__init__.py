"""Training the network. Only this folder needs JAX, from the extra ``train``."""
