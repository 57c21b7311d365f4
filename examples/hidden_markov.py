"""A hidden Markov model with BOS emissions, such as a daily mood rating, fitted by Baum-Welch.

It shows `fastord.kernels` inside your own compiled code. Run it with no arguments.
"""

import numpy as np
from numba import njit

from fastord import kernels


@njit
def simulate(
    law: kernels.Law, moves: np.ndarray, modes: np.ndarray, precisions: np.ndarray, dice: np.ndarray
) -> np.ndarray:
    """An answer for each row of uniform `dice[day, 2]`."""
    answers, state = np.empty(len(dice), np.int64), 0
    for day in range(len(dice)):
        answers[day] = kernels.sample(law, modes[state], precisions[state], dice[day, :1])[0]
        state = np.sum(np.cumsum(moves[state])[:-1] <= dice[day, 1])
    return answers


@njit
def expect(
    answers: np.ndarray, transitions: np.ndarray, emissions: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray]:
    """Forward-backward: the log-likelihood, and the expected moves and answers of each state."""
    n_days, n_states = len(answers), len(transitions)
    forward, scales = np.zeros((n_days, n_states)), np.zeros(n_days)
    for day in range(n_days):
        for state in range(n_states):
            prior = 0.0 if day else 1 / n_states
            for before in range(n_states if day else 0):
                prior += forward[day - 1, before] * transitions[before, state] / scales[day - 1]
            forward[day, state] = prior * emissions[state, answers[day] - 1]
            scales[day] += forward[day, state]
    moves, counts = np.zeros_like(transitions), np.zeros_like(emissions)
    backward = np.ones(n_states)
    for day in range(n_days - 1, -1, -1):
        earlier = np.zeros(n_states)
        for state in range(n_states):
            counts[state, answers[day] - 1] += forward[day, state] * backward[state] / scales[day]
            ahead = emissions[state, answers[day] - 1] * backward[state] / scales[day]
            for before in range(n_states if day else 0):
                step = transitions[before, state] * ahead
                earlier[before] += step
                moves[before, state] += forward[day - 1, before] / scales[day - 1] * step
        backward = earlier
    return np.log(scales).sum(), moves, counts


@njit
def baum_welch(
    law: kernels.Law, answers: np.ndarray, modes: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
    """EM from the given modes: the log-likelihood, transitions, modes and precisions."""
    n_states, modes, before = len(modes), modes.copy(), -np.inf
    transitions, precisions = (np.eye(n_states) + 1 / n_states) / 2, np.full(n_states, 0.3)
    while True:
        emissions = np.exp(kernels.log_probability_table(law, modes, precisions))
        log_likelihood, moves, counts = expect(answers, transitions, emissions)
        if log_likelihood - before < 1e-3:
            return log_likelihood, transitions, modes, precisions
        transitions, before = moves / moves.sum(axis=1)[:, None], log_likelihood
        for state in range(n_states):
            modes[state], precisions[state], _ = kernels.fit(law, counts[state])


def main() -> None:
    law, rng = kernels.tabulate("bos", 7), np.random.default_rng(0)
    transitions = np.array([[0.9, 0.08, 0.02], [0.05, 0.85, 0.1], [0.05, 0.15, 0.8]])
    modes, precisions = np.array([2, 4, 7]), np.array([0.7, 0.5, 0.6])
    answers = simulate(law, transitions, modes, precisions, rng.random((20_000, 2)))

    starts = [np.sort(rng.choice(7, 3, replace=False)) + 1 for _ in range(8)]
    _, *found = max((baum_welch(law, answers, start) for start in starts), key=lambda fit: fit[0])
    order = np.argsort(found[1])
    print("modes", modes.tolist(), "fitted", found[1][order].tolist())
    print("precisions", precisions.tolist(), "fitted", found[2][order].round(3).tolist())
    moves = found[0][order][:, order]
    print("transitions", transitions.tolist(), "fitted", moves.round(3).tolist())


if __name__ == "__main__":
    main()
