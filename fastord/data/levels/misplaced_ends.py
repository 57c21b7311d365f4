"""Whether the code at one end of a battery's scale behaves like that end, or like no answer.

People who choose the lowest level of an item are low on the items that go with it, at least as low
as those who choose the next level. People who skipped it are average there.
"""

from enum import Enum

import numpy as np

from fastord.data.levels.battery_answers import NO_ANSWER
from fastord.kernels.threads import one_blas_thread

_MOST_ITEMS = 40  # the work grows with their square, and more add little evidence
_LEAST_ROWS = 30
_LEAST_CELLS = 8  # with the code, beside answers to other items
_LEAST_Z = 3.0  # standard errors between the next level and the average
_SURE_Z = 4.0  # and between the code and the next level
_HALFWAY = 0.5  # from the average to the next level; a real end lies beyond that level
_NEAR_AVERAGE = 0.35  # of that way
_BLOCK_ROWS = 3  # that hold nothing but the code,
_BLOCK_ITEMS = 4  # in at least this many items,
_BLOCK_PROPORTION = 0.9  # and this proportion of its cells, are people who were not asked


class End(Enum):
    """What the answers say of the code at an end."""

    BELONGS = "belongs"
    DOUBTFUL = "doubtful"  # it stands nearer the average than an end should, perhaps by chance
    MISPLACED = "misplaced"
    UNKNOWN = "unknown"


def _correlations(scores: np.ndarray) -> np.ndarray:
    """Between different items. A gap is 0, the item's mean."""
    products = scores.T @ scores
    lengths = np.sqrt(np.maximum(products.diagonal(), 1))
    correlations = products / np.outer(lengths, lengths)
    np.fill_diagonal(correlations, 0)
    return correlations


def _predictions(scores: np.ndarray, is_answer: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What the row's other answers say of each cell [row, item], and how much they can say.

    Each half of the rows is judged by the other's correlations, so that chance predicts nothing.
    """
    said = np.empty_like(scores)
    reach = np.empty_like(scores)
    with one_blas_thread():
        for half in 0, 1:
            correlations = _correlations(scores[1 - half :: 2])
            said[half::2] = scores[half::2] @ correlations
            reach[half::2] = is_answer[half::2] @ correlations**2
    return said, reach


def _position(said: np.ndarray, reach: np.ndarray, cells: np.ndarray) -> tuple[float, float]:
    """Where the people in some cells stand on average, and the standard error of that."""
    said_by_row = (said * cells).sum(axis=1)
    reach_by_row = (reach * cells).sum(axis=1)
    total = reach_by_row.sum()
    if not total:
        return 0.0, np.inf
    position = said_by_row.sum() / total
    return position, np.linalg.norm(said_by_row - position * reach_by_row) / total


def _fills_whole_rows(is_code: np.ndarray, is_answer: np.ndarray) -> bool:
    is_block = ~is_answer.any(axis=1) & (is_code.sum(axis=1) >= _BLOCK_ITEMS)
    in_blocks = is_code[is_block].sum()
    return bool(is_block.sum() >= _BLOCK_ROWS and in_blocks >= _BLOCK_PROPORTION * is_code.sum())


def _standardised(answers: np.ndarray, is_answer: np.ndarray) -> np.ndarray:
    """Each item with mean 0 and variance 1 over the cells that count. The others are 0."""
    n_answers = np.maximum(is_answer.sum(axis=0), 1)
    centred = (answers - (answers * is_answer).sum(axis=0) / n_answers) * is_answer
    spreads = np.sqrt((centred**2).sum(axis=0) / n_answers)
    return centred / np.where(spreads > 0, spreads, 1)


def judge_lowest(answers: np.ndarray) -> End:
    """Judge the code 0 of `answers` [row, item], whose levels rise from there."""
    with_most_codes = np.argsort(-(answers == 0).sum(axis=0), kind="stable")[:_MOST_ITEMS]
    answers = answers[:, with_most_codes]
    is_code = answers == 0
    is_answer = ~is_code & (answers != NO_ANSWER)
    if len(answers) < _LEAST_ROWS:
        return End.UNKNOWN
    if _fills_whole_rows(is_code, is_answer):
        return End.MISPLACED

    without_code = _standardised(answers, is_answer)
    said, reach = _predictions(without_code, is_answer)
    of_code, code_error = _position(said, reach, is_code)
    of_next, next_error = _position(said, reach, answers == 1)
    if not of_next < -_LEAST_Z * next_error:
        return End.UNKNOWN  # the items do not go together, so they say nothing of each other
    has_enough = is_code[is_answer.any(axis=1)].sum() >= _LEAST_CELLS
    if of_code < _HALFWAY * of_next:
        return End.BELONGS if has_enough else End.UNKNOWN

    is_average = abs(of_code) < _NEAR_AVERAGE * -of_next
    is_above_next = of_code - of_next > _SURE_Z * np.hypot(code_error, next_error)
    with_code = _standardised(answers, answers != NO_ANSWER)
    blurs = (_correlations(with_code) ** 2).sum() < (_correlations(without_code) ** 2).sum()
    is_sure = has_enough and is_average and is_above_next and blurs
    return End.MISPLACED if is_sure else End.DOUBTFUL


def judge_highest(answers: np.ndarray, highest: int) -> End:
    """Judge the code `highest` of `answers` [row, item], whose levels rise from 0 to there."""
    return judge_lowest(np.where(answers == NO_ANSWER, NO_ANSWER, highest - answers))
