"""The two learners: a robust ridge regression, and forests that find similar samples."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse
from sklearn import config_context
from sklearn.tree import ExtraTreeRegressor

from ...engine._arrays import Floats, Ints
from ...engine._stored import stored_as

#: The analogues kept for each forecast.
N_ANALOGUES = 400
# A fifth of the features at each split. Places share their epidemics, so a panel holds far fewer
# independent rows than it seems to, and greedier trees learn single seasons by heart.
_FEATURE_SHARE = 0.2
# Errors past this many times the median one count for less.
_HUBER, _REWEIGHTINGS = 1.5, 3
_LARGEST_SCORE = 4
# The fixed part of the penalty keeps a handful of rows from setting every coefficient.
_FIXED_PENALTY, _INTERCEPT_PENALTY = 20, 1e-3
# Random cuts can fail to split a node of thousands, which every forecast would then have to sort.
_LARGEST_LEAF = 200


@stored_as("ridge")
@dataclass(frozen=True)
class Ridge:
    """Ridge regression with Huber's weights, on clipped standard scores."""

    mean: Floats
    scale: Floats
    penalty: float

    def design(self, features: Floats) -> Floats:
        """The columns that coefficients multiply; the first is constant."""
        standard = np.clip((features - self.mean) / self.scale, -_LARGEST_SCORE, _LARGEST_SCORE)
        return np.column_stack([np.ones(len(features)), standard])

    def solve(self, design: Floats, target: Floats, weights: Floats) -> Floats:
        """The coefficients for a target whose NaN rows are left out."""
        known = np.isfinite(target)
        if not known.any():
            return np.zeros(design.shape[1])
        design, target, weights = design[known], target[known], weights[known]
        penalised = np.diag([_INTERCEPT_PENALTY, *[1.0] * (design.shape[1] - 1)])
        robust = relative = weights / weights.mean()
        scaled = np.empty(design.shape)
        coefficients = None
        for _ in range(_REWEIGHTINGS):
            if coefficients is not None:
                errors = np.abs(target - design @ coefficients)
                typical = np.partition(errors, len(errors) // 2)[len(errors) // 2]
                robust = relative / np.maximum(errors / (_HUBER * typical + 1e-9), 1)
            # A matrix times its own transpose takes half the work of any other product.
            np.multiply(design, np.sqrt(robust)[:, None], out=scaled)
            gram = scaled.T @ scaled + (self.penalty * robust.sum() + _FIXED_PENALTY) * penalised
            coefficients = np.linalg.solve(gram, (robust * target) @ design)
        return np.asarray(coefficients)


@stored_as("forest")
@dataclass(frozen=True)
class Forest:
    """A quantile regression forest (Meinshausen 2006) of extremely randomised trees.

    Only its splits are kept, as plain arrays over the nodes of all trees, so that a saved model
    does not depend on scikit-learn's version. ``members`` has each leaf's weights on the training
    rows, in the order ``ranked``. It is most of the size, so it is not saved, and ``filled`` brings
    it back.
    """

    roots: Ints
    children: Ints
    feature: Ints
    threshold: Floats
    ranked: Ints
    members: sparse.csr_array | None = None

    @classmethod
    def grow(
        cls, table: Floats, targets: Floats, weights: Floats, n_trees: int, leaf: int, seed: int
    ) -> Forest:
        """Fit to several targets at once."""
        # These are the trees of ExtraTreesRegressor, without its checks and copies for each.
        seeds = np.random.RandomState(seed % 2**32).randint(np.iinfo(np.int32).max, size=n_trees)
        tree = partial(ExtraTreeRegressor, min_samples_leaf=leaf, max_features=_FEATURE_SHARE)
        table = np.asfortranarray(table, np.float32)  # a split reads one column
        with config_context(assume_finite=True, skip_parameter_validation=True):
            trees = [
                tree(random_state=own).fit(table, targets, weights, check_input=False).tree_
                for own in seeds
            ]
        starts = np.cumsum([0, *(tree.node_count for tree in trees)])
        feature = np.concatenate([t.feature for t in trees])
        threshold = np.concatenate([t.threshold for t in trees])
        # Nodes are numbered through all trees, and a leaf is its own child.
        children = np.hstack([[t.children_left, t.children_right] for t in trees])
        children += np.repeat(starts[:-1], np.diff(starts))
        children = np.where(feature < 0, np.arange(len(feature)), children)
        ranked = np.argsort(targets[:, :4].sum(axis=1), kind="stable")
        rows = np.ascontiguousarray(table[ranked])
        leaves = np.concatenate(
            [start + t.apply(rows) for start, t in zip(starts, trees, strict=False)]
        )
        members = _members(leaves, weights[ranked], starts[-1])
        return cls(starts[:-1], children, feature, threshold, ranked, members)

    @classmethod
    def restore(
        cls, roots: Ints, children: Ints, feature: Ints, threshold: Floats, ranked: Ints
    ) -> Forest:
        """From what is saved of it."""
        return cls(roots, children, feature, threshold, ranked)

    def filled(self, table: Floats, weights: Floats) -> Forest:
        """The forest with these training rows in its leaves."""
        leaves = self._leaves(table[self.ranked]).T.ravel()
        return replace(self, members=_members(leaves, weights[self.ranked], len(self.feature)))

    def _leaves(self, table: Floats) -> Ints:
        """(rows, trees)."""
        nodes = np.tile(self.roots, len(table))
        moving = np.arange(len(nodes))
        while (moving := moving[self.feature[nodes[moving]] >= 0]).size:
            at = nodes[moving]
            right = table[moving // len(self.roots), self.feature[at]] > self.threshold[at]
            nodes[moving] = self.children[right.astype(np.intp), at]
        return nodes.reshape(len(table), -1)

    def analogues(self, table: Floats) -> Ints:
        """Training rows that share leaves with each row, as often as their weight says.

        They are an even sample in the order of their outcomes, so no random number enters.
        """
        nodes = self._leaves(table)
        n_nodes, starts = len(self.feature), np.arange(len(table) + 1) * len(self.roots)
        leaves = sparse.csr_array(
            (np.ones(nodes.size), nodes.ravel(), starts), (len(table), n_nodes)
        )
        # The way through columns puts each row in order, sooner than sorting it would.
        weights = (leaves @ self.members).tocsc().tocsr()
        running = np.concatenate([[0.0], np.cumsum(weights.data)])
        low, high = running[weights.indptr[:-1, None]], running[weights.indptr[1:, None]]
        marks = low + (high - low) * (np.arange(N_ANALOGUES) + 0.5) / N_ANALOGUES
        return np.asarray(self.ranked[weights.indices[np.searchsorted(running, marks) - 1]])


def _members(leaves: Ints, weights: Floats, n_nodes: int) -> sparse.csr_array:
    """Each leaf's weights on the rows, from their leaves tree by tree; a large leaf is thinned."""
    # numpy sorts small integers in linear time.
    order = np.argsort(leaves.astype(np.min_scalar_type(n_nodes)), kind="stable")
    leaves, rows, sizes = leaves[order], order % len(weights), np.bincount(leaves)
    stride = (sizes[leaves] - 1) // _LARGEST_LEAF + 1
    kept = np.arange(len(leaves)) % stride == 0
    leaves, rows = leaves[kept], rows[kept]
    mass = weights[rows] / np.bincount(leaves, weights[rows])[leaves]
    return sparse.csr_array((mass.astype(np.float32), (leaves, rows)), (n_nodes, len(weights)))
