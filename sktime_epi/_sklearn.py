"""What scikit-learn asks of an estimator, and sktime's base classes lack."""

from __future__ import annotations

from typing import Any


class KnownToSklearn:
    """Lets ``check_is_fitted`` and ``clone`` work on an sktime estimator."""

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import Tags, TargetTags

        return Tags(estimator_type=None, target_tags=TargetTags(required=False))

    def __sklearn_is_fitted__(self: Any) -> bool:
        return bool(self.is_fitted)

    def __sklearn_clone__(self: Any) -> Any:
        """sktime's clone, which keeps what ``pretrain`` has learned."""
        return self.clone()
