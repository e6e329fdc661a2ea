"""``python -m sktime_epi`` is the ``sktime-epi`` command."""

from .app._cli import main

if __name__ == "__main__":
    main()
