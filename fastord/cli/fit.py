"""`fastord fit`: read a file, say what was taken from it, select a model and describe it."""

import sys
import textwrap
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd

from fastord.base.arguments import check_choice, check_count, check_effort
from fastord.base.grids import check_grid
from fastord.cli import column_specs
from fastord.cli.column_report import column_numbers, report_columns
from fastord.cli.export import write_table
from fastord.cli.families import FamilyOptions
from fastord.cli.io import check_targets, check_threads, read_sheet, with_clusters
from fastord.cli.long_option import one_row_each
from fastord.cli.messages import as_option
from fastord.data.codes import Codes
from fastord.data.merge_and_sample import count_distinct
from fastord.data.messages import Argument, InputError
from fastord.data.rows import Rows
from fastord.data.scales import Encoded
from fastord.data.weights import check_weights
from fastord.families.registry import NOMINAL
from fastord.fitting.progress import can_show_bars
from fastord.mixture.estimator import OrdinalMixture, fit_of
from fastord.mixture.selection import CRITERIA, Selection, select_among
from fastord.mixture.summary_sections import sections
from fastord.reporting.render import as_text
from fastord.reporting.text import LABEL_WIDTH, NAME_WIDTH, one_line
from fastord.storage.atomic import replacing
from fastord.survey.column_sorting import Request, Sorting, encode_items, sort_columns
from fastord.survey.sheet import Sheet

_DEFAULT_MOST_CLUSTERS = 6
_PLOTS = ("selection", "profiles", "likert", "sorted_data", "frequencies")
_PLOT_DPI = 120

_LINE_WIDTH = 100


def _weight_column(option: str | None, names: list[str]) -> str | None:
    """The one column that --weight stands for, if it is given."""
    if not option:
        return None
    columns = column_specs.choose([option], names, "--weight")
    if len(columns) > 1:
        fault = f"--weight {option!r} stands for {len(columns)} columns."
        raise InputError(fault, "Name one.", value=option)
    return columns[0]


def _sort(
    sheet: Sheet, args: Namespace, weight_column: str | None, families: FamilyOptions
) -> Sorting:
    """The file's items and other columns, as the options have it."""
    names = list(sheet.values)
    wanted = column_specs.choose(args.columns, names, "--columns")
    is_nominal = {name: own == NOMINAL for name, own in families.of_columns(names).items()}
    named_nominal = {name for name in is_nominal if is_nominal[name]}
    set_aside = {}
    if wanted:
        set_aside = dict.fromkeys(set(names) - set(wanted) - named_nominal, "not in --columns")
    dropped = column_specs.choose(args.drop, names, "--drop")
    set_aside |= dict.fromkeys(dropped, "named in --drop")
    if weight_column is not None:
        set_aside[weight_column] = "the weight"
    scales = column_specs.scales(args.levels, names)
    missing = column_specs.missing_codes(args.missing, names)
    request = Request(
        general_levels=scales.general,
        named_levels=scales.named,
        missing_values=missing,
        # A table of nominal items has no rating batteries to look for.
        items=args.items or ("all" if families.all_nominal else "batteries"),
        tick_boxes=args.tick_boxes,
        wanted={*wanted, *named_nominal},
        set_aside=set_aside,
        dropped=() if wanted else set(dropped) - {weight_column},
        nominal={name for name in names if is_nominal.get(name, families.all_nominal)},
        unclear_as_nominal=True,
    )
    return sort_columns(sheet, request)


def _check_items(sorting: Sorting, args: Namespace) -> None:
    """Refuse a file that has no items, or whose rows are not respondents, unless told better."""
    misshapen = sorting.misshapen
    if misshapen and not (args.columns or args.long or (misshapen.counts and args.weight)):
        raise InputError(misshapen.fault, misshapen.remedy)
    if not sorting.items:
        fault = "No column looks like an ordinal item."
        if any(battery.kind == "tick boxes" for battery in sorting.batteries):
            raise InputError(fault, "Add --tick-boxes, or name the items in --columns.")
        raise InputError(fault, "Name them in --columns or --levels, or add --family nominal.")


def _refuse_text_weights(weights: pd.Series, column: str) -> None:
    """Refuse a column of weights that was read as text, and show the cell most likely at fault."""
    texts = weights[[isinstance(value, str) for value in weights]]
    if texts.empty:
        return
    # One cell that is no number leaves the whole column as text.
    no_numbers = texts[pd.to_numeric(texts, errors="coerce").isna()]
    suspects = texts if no_numbers.empty else no_numbers
    row, value = next(suspects.items())
    raise InputError(
        f"The weight {column!r} is {value!r} in row {row + 1} under the header.",
        ("Make it a number, or name the decimal mark in ", Argument("decimal"), "."),
        item=column,
        value=value,
    )


def _weights(sheet: Sheet, column: str | None, codes: Codes) -> np.ndarray | None:
    """The rows' weights, with 0 for a row that has no answers, so that it does not count in n."""
    is_blank = codes.blank()
    if is_blank.any():
        print(f"\n{is_blank.sum():,} row(s) answer none of the items, and do not count in the fit.")
    if column is None:
        return np.where(is_blank, 0.0, 1.0) if is_blank.any() else None
    given = sheet.values[column].astype(object).where(~is_blank, 0)
    _refuse_text_weights(given, column)
    return check_weights(given.astype(float), len(given), f"The weight {column!r}", first_row=1)


def _say_weight_type(column: str, weight_type: str | None, weights: np.ndarray) -> None:
    """Print how the weights are read, since the two kinds can give quite different clusters."""
    if weight_type == "sampling":
        how = "as sampling weights: their scale does not matter, and n is the effective sample size"
    else:
        how = f"as frequencies, so n is their sum, {weights.sum():,.10g}"
    advice = "" if weight_type else " If they are a survey's weights, add --weight-type sampling."
    print()
    print(
        textwrap.fill(f"The weights in {one_line(column)!r} are taken {how}.{advice}", _LINE_WIDTH)
    )


def _summary(model: OrdinalMixture, numbers: dict[str, int]) -> str:
    """The model's summary, with options in place of arguments, and items under their `numbers`."""
    summary = model.summary()
    spelled = {found.worded(): found.worded(as_option) for found in fit_of(model).findings}
    summary = replace(summary, notes=[spelled.get(note, note) for note in summary.notes])
    item_numbers = [numbers[item] for item in summary.scales.index]
    return as_text(sections(summary, NAME_WIDTH, LABEL_WIDTH, item_numbers))


def _default_cluster_counts(codes: Codes, weights: np.ndarray | None) -> Sequence[int]:
    """From 1 up, but no more clusters than there are distinct rows."""
    most = count_distinct(Rows(codes, weights), _DEFAULT_MOST_CLUSTERS)
    return range(1, max(most, 1) + 1)


def _draw(
    choice: Selection, X: Encoded, weights: np.ndarray | None, paths: dict[str, Path]
) -> None:
    """Save each plot of the chosen model that `paths` names."""
    from matplotlib import pyplot

    from fastord import plot

    pyplot.switch_backend("agg")  # which needs no screen
    model = choice.best
    counted = X if weights is None else Encoded(X.scales, X.codes.take(weights > 0))
    drawings = {
        "selection": lambda: plot.selection(choice),
        "profiles": lambda: plot.profiles(model),
        "likert": lambda: plot.likert(model, X, sample_weight=weights),
        "sorted_data": lambda: plot.sorted_data(model, counted),
        "frequencies": lambda: plot.frequencies(model, X, sample_weight=weights, by_cluster=True),
    }
    for name, path in paths.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        figure = drawings[name]().figure
        with replacing(path) as file:
            figure.savefig(file, format="png", dpi=_PLOT_DPI)
        pyplot.close(figure)


def _plot_paths(folder: Path | None) -> dict[str, Path]:
    return {name: folder / f"{name}.png" for name in _PLOTS} if folder else {}


def _check_options(args: Namespace) -> None:
    """Refuse now, in the options' own names, what would otherwise fail after the work."""
    check_choice(args.criterion, "--criterion", CRITERIA)
    check_count(args.seed, "--seed", 0)
    check_threads(args)
    check_effort(args.effort)
    if args.weight_type and not args.weight:
        raise InputError(
            "--weight-type is given, but no weights.", "Name their column in --weight."
        )
    targets = [args.model, args.output, *_plot_paths(args.plots).values()]
    check_targets(targets, inputs=[args.file], new_folder=args.plots)
    if args.plots:
        import_module("fastord.plot")  # which fails if matplotlib is missing


def run(args: Namespace) -> None:
    """Cluster the rows of the file, and write what the options ask for."""
    families = FamilyOptions.read(args.family)
    _check_options(args)

    as_read = read_sheet(args)
    sheet, rows = one_row_each(as_read, args.long)
    weight_column = _weight_column(args.weight, list(sheet.values))
    sorting = _sort(sheet, args, weight_column, families)
    report_columns(sorting, args.file)
    sys.stdout.flush()  # so that warnings and errors come after it
    _check_items(sorting, args)
    X = encode_items(sorting)
    weights = _weights(sheet, weight_column, X.codes)
    if weight_column is not None and weights is not None:
        _say_weight_type(weight_column, args.weight_type, weights)
    print(flush=True)  # so that the report comes before the progress bar

    choice = select_among(
        X,
        check_grid(args.clusters or _default_cluster_counts(X.codes, weights), "-k"),
        families.candidates(list(sheet.values), X.scales),
        args.criterion,
        weights,
        params={
            "weight_type": args.weight_type or "frequency",
            "effort": args.effort,
            "random_state": args.seed,
            "n_threads": args.threads,
            "verbose": not args.quiet and can_show_bars(),
        },
    )
    model = choice.best.set_params(verbose=0)
    if args.plots:
        _draw(choice, X, weights, _plot_paths(args.plots))
    if args.model:
        model.save(args.model)
    if args.output:
        table = with_clusters(
            as_read, model.predict_proba(X)[rows], X.codes.blank()[rows], args.output
        )
        write_table(table, args.output)
    print(choice, _summary(model, column_numbers(sorting)), sep="\n\n")
    for path in filter(None, [args.model, args.output, args.plots]):
        print(f"Wrote {path}")
