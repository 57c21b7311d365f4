"""`fastord fit --test`: the bootstrap likelihood ratio tests of the number of clusters."""

from argparse import Namespace

import pandas as pd

from fastord.cli.fit_input import FitInput
from fastord.data.messages import InputError
from fastord.fitting.progress import can_show_bars
from fastord.inference.sequential_tests import likelihood_ratio_tests
from fastord.mixture.estimator import OrdinalMixture
from fastord.mixture.selection import Selection
from fastord.reporting.render import as_text
from fastord.reporting.report import Form, table_section

_ALPHA = 0.05


def check_test_option(args: Namespace) -> None:
    """Refuse, before any work, a test that has nothing to compare."""
    if args.test and args.traits and 0 not in args.traits:
        raise InputError("--test is for mixtures without traits.", "Add 0 to --traits.")
    if args.test and args.clusters and len(set(args.clusters)) < 2:
        most = max(*args.clusters, 2)
        raise InputError(
            "--test compares numbers of clusters, but -k has only one.",
            f"Give several, such as -k 1-{most}.",
        )


def _verdict(tests: pd.DataFrame) -> str:
    """The usual reading: go up until a further cluster gains no more than chance would."""
    kept = tests[tests["pvalue"] > _ALPHA]
    if kept.empty:
        return (
            f"Each further cluster is significant at {_ALPHA:.0%}, up to {tests.index[-1]}. That "
            "is usual on a large table, so choose by what the clusters mean."
        )
    return f"At {_ALPHA:.0%}, the tests find no need for more than {kept['against'].iloc[0]}."


def run_tests(args: Namespace, given: FitInput, choice: Selection) -> str:
    """The tests of the chosen family or, if that has traits, of the best plain one, as text."""
    models = list(choice.models.values())
    plain = choice.table[[isinstance(model, OrdinalMixture) for model in models]]
    if plain["n_components"].nunique() < 2:
        return "--test found no two plain mixtures to compare."
    chosen = next(row for row, model in enumerate(models) if model is choice.best)
    family = plain["family"].get(chosen, plain["family"][plain["bic"].idxmin()])
    table = likelihood_ratio_tests(
        choice,
        given.X,
        sample_weight=given.weights,
        family=family,
        alpha=_ALPHA,
        verbose=not args.quiet and can_show_bars(),
    )
    tests = table.dropna(subset="pvalue").set_index("n_components").rename_axis("K")
    forms: dict[str, Form] = {"against": "d", "statistic": ",.2f", "pvalue": ".3f"}
    forms["n_resamples"] = ",d"
    note = (
        f"{_verdict(tests)}\nA test stops once it is decided, so a p-value of {_ALPHA / 2} stands "
        "for that or less."
    )
    if not isinstance(choice.best, OrdinalMixture):
        note += "\nThese tests say nothing of the chosen model, which has traits and has no test."
    title = f"Bootstrap likelihood ratio tests of the family {family}"
    return as_text([table_section(title, tests, forms, note)])
