"""BOS and GOD as SciPy distributions.

SciPy calls the underscore methods with arrays of arguments. Each makes `table[position, level]`,
the probabilities of the distribution at each position of those arrays, and reads its result there.
"""

from collections.abc import Callable, Iterator
from numbers import Integral
from typing import ClassVar, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from fastord.data.dataframes import check_alignment
from fastord.data.messages import Argument, InputError, Wording
from fastord.data.weights import check_weights
from fastord.families import table_readers as read
from fastord.families.registry import ItemFamilies
from fastord.kernels.laws import BOS, GOD, PolynomialLaw, log_probabilities, probabilities
from fastord.kernels.polynomial import MAX_LEVELS
from fastord.kernels.solvers import SOLVERS

__all__ = ["bos", "god"]

_BLOCK = 1 << 14  # positions in one table, which bounds its memory

# `probabilities` or `log_probabilities`: from the family, m, modes and precisions to a table.
_Tabulator: TypeAlias = Callable[[PolynomialLaw, int, np.ndarray, np.ndarray], np.ndarray]
# From a table and an argument for each of its positions to the result for each.
_Reader: TypeAlias = Callable[[np.ndarray, np.ndarray], np.ndarray]


class Estimate(NamedTuple):
    """The maximum-likelihood fit of a distribution to a sample.

    Attributes
    ----------
    mu : int
        The mode, from 1.
    pi : float
        The precision.
    log_likelihood : float
        That of the whole sample.
    """

    mu: int
    pi: float
    log_likelihood: float


def _check_m(m: object, limit: int, remedy: Wording = "") -> int:
    if isinstance(m, bool) or not isinstance(m, Integral) or not 1 <= int(m) <= limit:
        fault = f"m must be a whole number of levels from 1 to {limit}, not {m!r}."
        raise InputError(fault, remedy, value=m)
    return int(m)


class OrdinalDistribution(stats.rv_discrete):
    """A distribution on the levels 1..m with the mode `mu` and the precision `pi`."""

    _family: ClassVar[PolynomialLaw]

    def coefficients(self, m: int, method: str = "fast") -> np.ndarray:
        """Compute the probabilities as polynomials in the precision.

        Parameters
        ----------
        m : int
            The number of levels, at most 101.
        method : {"fast", "paper"}, default="fast"
            "fast" takes O(m⁴) time for BOS and O(m⁵) for GOD. "paper" computes the same array as
            Michel, Ramlaoui and Rudkiewicz (2024) do: by an O(m⁵) recursion for BOS, and for GOD
            by listing all 2^(m−1) comparison vectors, which needs m ≤ 26.

        Returns
        -------
        ndarray of shape (m, m, m)
            The read-only array b with P(x | μ, π) = Σ_a b[μ−1, x−1, a] · π^a · (1 − π)^(m−1−a).
        """
        if method not in ("fast", "paper"):
            raise InputError(f"method must be 'fast' or 'paper', not {method!r}.", value=method)
        m = _check_m(m, MAX_LEVELS)
        if method == "paper":
            _check_m(m, self._family.paper_limit, ("Use ", Argument("method", "fast"), "."))
            coefficients = self._family.paper(m)
        else:
            coefficients = self._family.fast(m)
        coefficients.flags.writeable = False
        return coefficients

    def fit(
        self, sample: ArrayLike, m: int, *, weights: ArrayLike | None = None, solver: str = "newton"
    ) -> Estimate:
        """Find the mode and the precision of greatest likelihood.

        Parameters
        ----------
        sample : array of shape (n_answers,)
            Levels from 1 to `m`, with NaN for no answer.
        m : int
            The number of levels, at most 101.
        weights : array of shape (n_answers,), default=None
            Frequencies: weight 2 is the answer twice.
        solver : {"newton", "ternary", "em"}, default="newton"
            How the precision is found. All three reach the same maximum.

        Returns
        -------
        Estimate
            The named tuple `mu, pi, log_likelihood`. `pi` stops at 1 − 1e-9.
        """
        m = _check_m(m, MAX_LEVELS)
        if solver not in SOLVERS:
            raise InputError(f"solver must be one of {SOLVERS}, not {solver!r}.", value=solver)
        counts = count_levels(sample, m, weights)
        # The mixture's M-step, for one cluster and one item.
        fitted = ItemFamilies([self._family.name], np.array([m]), solver).fit(counts[None, None])
        (logs,) = log_probabilities(self._family, m, fitted.modes[0], fitted.precisions[0])
        return Estimate(
            mu=int(fitted.modes[0, 0]),
            pi=float(fitted.precisions[0, 0]),
            log_likelihood=float(counts @ logs),
        )

    def expect(
        self,
        func: Callable[[np.ndarray], ArrayLike] | None = None,
        args: tuple[ArrayLike, ...] = (),
        loc: ArrayLike = 0,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
        maxcount: int = 1000,
        tolerance: float = 1e-10,
        chunksize: int = 32,
    ) -> np.ndarray:
        """Compute the expected value of a function, as a sum over all levels.

        Parameters
        ----------
        func : callable, default=None
            It takes an array of answers, and gives a value for each. By default the identity.
        args : tuple
            The shapes `m, mu, pi`. Arrays broadcast.
        loc : int, default=0
            The shift of the levels.
        lb, ub : float, default=None
            The least and the greatest answer to count. By default all count.
        conditional : bool, default=False
            Whether to take it as given that the answer lies within those bounds.
        maxcount, tolerance, chunksize
            Ignored. They tell SciPy's own sum when to stop early.

        Returns
        -------
        float or ndarray
            NaN for invalid shapes, and for a condition that is impossible.
        """
        lowest = -np.inf if lb is None else lb
        highest = np.inf if ub is None else ub

        def of_one(m: int, mu: int, pi: float, shift: int) -> ArrayLike:
            if not self._argcheck(*map(np.asarray, (m, mu, pi))):
                return np.nan
            levels = np.arange(1, int(m) + 1)
            logs = self._logpmf(levels, m, mu, pi)
            answers = levels + shift
            counts = (answers >= lowest) & (answers <= highest) & (logs > -np.inf)
            if not counts.any():
                return np.nan if conditional else 0.0
            # The levels within the bounds may all be less likely than the least float.
            weights = special.softmax(logs[counts]) if conditional else np.exp(logs[counts])
            return np.sum(weights * (answers[counts] if func is None else func(answers[counts])))

        shapes, _, _ = self._parse_args(*args)
        cases = np.broadcast(*shapes, loc)
        return np.reshape([of_one(*case) for case in cases], cases.shape)[()]

    def moment(self, order: int, *args: ArrayLike, **kwds: ArrayLike) -> np.ndarray:
        """Compute a moment about zero.

        Parameters
        ----------
        order : int
            The power, from 0.
        *args, **kwds
            The shapes `m, mu, pi`, and `loc`.

        Returns
        -------
        float or ndarray
            The expected value of the answer to that power.
        """
        # SciPy's goes by way of the skewness, which a certain answer does not have.
        if order < 0 or order % 1:
            raise InputError(f"order must be a whole number from 0, not {order!r}.", value=order)
        shapes, loc, _ = self._parse_args(*args, **kwds)
        return self.expect(lambda answers: answers ** float(order), shapes, loc)

    def _tables(
        self, tabulate: _Tabulator, m: np.ndarray, mu: np.ndarray, pi: np.ndarray
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Blocks of positions that have the same m, each with its table."""
        for n_levels in np.unique(m):
            positions = np.flatnonzero(m == n_levels)
            for start in range(0, len(positions), _BLOCK):
                block = positions[start : start + _BLOCK]
                # Each distinct (μ, π), packed into one complex number, is tabulated once.
                pairs, pair_of = np.unique(mu[block] + 1j * pi[block], return_inverse=True)
                table = tabulate(self._family, int(n_levels), pairs.real.astype(int), pairs.imag)
                yield block, table[pair_of]

    def _evaluate(
        self,
        reader: _Reader,
        argument: ArrayLike,
        m: ArrayLike,
        mu: ArrayLike,
        pi: ArrayLike,
        tabulate: _Tabulator = probabilities,
    ) -> np.ndarray:
        """`reader(table, argument)`, broadcast over all four arrays. What is invalid gives NaN."""
        broadcast = np.broadcast_arrays(argument, m, mu, pi)
        arguments, sizes, modes, precisions = (np.ravel(array).astype(float) for array in broadcast)
        results = np.full(arguments.shape, np.nan)
        valid = np.flatnonzero(self._argcheck(sizes, modes, precisions) & ~np.isnan(arguments))
        for block, table in self._tables(tabulate, sizes[valid], modes[valid], precisions[valid]):
            positions = valid[block]
            results[positions] = reader(table, arguments[positions])
        return results.reshape(broadcast[0].shape)

    def _argcheck(self, m: np.ndarray, mu: np.ndarray, pi: np.ndarray) -> np.ndarray:
        are_whole = (np.floor(m) == m) & (np.floor(mu) == mu)
        is_on_scale = (mu >= 1) & (mu <= m) & (m <= MAX_LEVELS)
        is_precision = (pi >= self._family.least_precision) & (pi <= 1)
        return are_whole & is_on_scale & is_precision

    def _shape_info(self) -> list[object]:
        """The shapes' ranges, for `scipy.stats.fit` and `make_distribution`."""
        # SciPy has no public name for it. Imported here, its loss would cost only those two.
        from scipy.stats._distn_infrastructure import _ShapeInfo

        return [
            _ShapeInfo("m", integrality=True, domain=(1, MAX_LEVELS)),
            _ShapeInfo("mu", integrality=True, domain=(1, MAX_LEVELS)),
            _ShapeInfo("pi", domain=(self._family.least_precision, 1)),
        ]

    def _get_support(self, m: np.ndarray, mu: np.ndarray, pi: np.ndarray) -> tuple[int, np.ndarray]:
        return 1, m

    def _pmf(self, x: ArrayLike, m: ArrayLike, mu: ArrayLike, pi: ArrayLike) -> np.ndarray:
        return self._evaluate(read.between_levels, x, m, mu, pi)

    def _logpmf(self, x: ArrayLike, m: ArrayLike, mu: ArrayLike, pi: ArrayLike) -> np.ndarray:
        return self._evaluate(read.log_at_level, x, m, mu, pi, tabulate=log_probabilities)

    def _cdf(self, x: ArrayLike, m: ArrayLike, mu: ArrayLike, pi: ArrayLike) -> np.ndarray:
        return self._evaluate(read.cumulative_at, x, m, mu, pi)

    def _sf(self, x: ArrayLike, m: ArrayLike, mu: ArrayLike, pi: ArrayLike) -> np.ndarray:
        return self._evaluate(read.tail_at, x, m, mu, pi)

    def _logcdf(self, x: ArrayLike, m: ArrayLike, mu: ArrayLike, pi: ArrayLike) -> np.ndarray:
        return self._evaluate(read.log_cumulative_at, x, m, mu, pi, tabulate=log_probabilities)

    def _logsf(self, x: ArrayLike, m: ArrayLike, mu: ArrayLike, pi: ArrayLike) -> np.ndarray:
        return self._evaluate(read.log_tail_at, x, m, mu, pi, tabulate=log_probabilities)

    def _ppf(self, q: ArrayLike, m: ArrayLike, mu: ArrayLike, pi: ArrayLike) -> np.ndarray:
        return self._evaluate(read.quantile, q, m, mu, pi)

    def _isf(self, q: ArrayLike, m: ArrayLike, mu: ArrayLike, pi: ArrayLike) -> np.ndarray:
        return self._evaluate(read.upper_quantile, q, m, mu, pi)

    # There is no `_munp`. With one, `make_distribution` would get the variance as E[X²] − E[X]²,
    # which is noise for a precision near 1.
    def _stats(self, m: ArrayLike, mu: ArrayLike, pi: ArrayLike) -> tuple[np.ndarray | None, ...]:
        mean = self._evaluate(read.raw_moment, 1, m, mu, pi)
        variance = self._evaluate(read.central_moment, 2, m, mu, pi)
        if not variance.any():  # a certain answer has no skewness to derive its moments from
            return mean, variance, None, None
        third = self._evaluate(read.central_moment, 3, m, mu, pi)
        fourth = self._evaluate(read.central_moment, 4, m, mu, pi)
        with np.errstate(divide="ignore", invalid="ignore"):  # some answers may be certain
            skewness = third / variance**1.5
            excess_kurtosis = fourth / variance**2 - 3
        return mean, variance, skewness, excess_kurtosis

    def _entropy(self, m: ArrayLike, mu: ArrayLike, pi: ArrayLike) -> np.ndarray:
        return self._evaluate(read.entropy, 0, m, mu, pi, tabulate=log_probabilities)


def count_levels(sample: ArrayLike, m: int, weights: ArrayLike | None) -> np.ndarray:
    """The weight of the answers at each level of 1..m. NaN and masked values are no answers."""
    try:
        values = np.ma.filled(np.ma.asarray(sample).astype(float), np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"The sample must hold the levels 1..{m} as numbers: {error}") from None
    if values.ndim != 1:
        raise ValueError(f"The sample must be one-dimensional, not of shape {values.shape}.")
    is_answered = ~np.isnan(values)
    answers = values[is_answered]
    is_level = (answers >= 1) & (answers <= m) & (answers == np.floor(answers))
    if not is_level.all():
        off_scale = float(answers[~is_level][0])
        raise InputError(
            f"The sample holds {off_scale:g}, which is not one of the levels 1..{m}.",
            "Recode the answers as ranks from 1, with NaN for no answer, or change m.",
            value=off_scale,
        )
    check_alignment(weights, sample, "weights", "sample")
    frequencies = check_weights(weights, len(values), "weights")
    if frequencies is not None:
        frequencies = frequencies[is_answered]
    counts = np.bincount(answers.astype(np.intp) - 1, frequencies, minlength=m).astype(float)
    if not counts.any():
        raise ValueError("The sample has no answers. Give at least one, with a positive weight.")
    return counts


class _BinaryOrdinalSearch(OrdinalDistribution):
    """The BOS (binary ordinal search) distribution on the levels 1..m.

    The answer ends a binary search for the mode with random break points, in which each comparison
    is either accurate or blind. Besides the methods of `scipy.stats.rv_discrete`, it has `fit` and
    `coefficients`.

    Parameters
    ----------
    m : int
        The number of levels, from 1 to 101.
    mu : int
        The mode, from 1 to `m`.
    pi : float
        The precision: the probability that a comparison is accurate. The answer is uniform at 0,
        and certain at 1.

    References
    ----------
    C. Biernacki and J. Jacques (2014). Model-based clustering of multivariate ordinal data relying
    on a stochastic binary search algorithm. Research report hal-01052447v1.

    Examples
    --------
    >>> from fastord import bos
    >>> bos(m=4, mu=2, pi=0).pmf([1, 2, 3, 4]).round(2).tolist()
    [0.25, 0.25, 0.25, 0.25]
    >>> estimate = bos.fit(bos.rvs(5, 2, 0.4, size=10_000, random_state=0), m=5)
    >>> estimate.mu, round(estimate.pi, 1)
    (2, 0.4)
    """

    _family = BOS


class _GloballyOrderedData(OrdinalDistribution):
    """The GOD (globally ordered data) distribution on the levels 1..m.

    The mode is compared with each of the m − 1 boundaries, rightly or wrongly, and the answer is a
    level that contradicts the fewest results. Besides the methods of `scipy.stats.rv_discrete`, it
    has `fit` and `coefficients`.

    Parameters
    ----------
    m : int
        The number of levels, from 1 to 101.
    mu : int
        The mode, from 1 to `m`.
    pi : float
        The precision: the probability that a comparison is right, from ½ to 1. At ½ the
        distribution is U-shaped, and `mu` is the likeliest level from about 0.6 on.

    References
    ----------
    T. Michel, A. Ramlaoui and T. Rudkiewicz (2024). Clustering multivariate ordinal data.

    Examples
    --------
    >>> from fastord import god
    >>> god(m=3, mu=2, pi=0.5).pmf([1, 2, 3]).round(3).tolist()
    [0.375, 0.25, 0.375]
    """

    _family = GOD


bos = _BinaryOrdinalSearch(a=1, name="bos", shapes="m, mu, pi")
god = _GloballyOrderedData(a=1, name="god", shapes="m, mu, pi")
