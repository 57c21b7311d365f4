import pandas as pd
import pytest

from fastord import OrdinalMixture

LONG = ["How often do you lose your temper?", "How often do you worry?"]
MODEL = OrdinalMixture.from_parameters(
    [0.6, 0.4], [[1, 2], [3, 1]], 0.5, levels=dict.fromkeys(LONG, 3)
)


@pytest.mark.parametrize(
    "item_names",
    [["temper", LONG[1]], {LONG[0]: "temper"}, {0: "temper"}, pd.Series({LONG[0]: "temper"})],
)
def test_short_names_replace_the_items_in_every_table(item_names):
    summary = MODEL.summary(MODEL.sample(9, random_state=0)[0], item_names=item_names)
    for table in summary.modes, summary.answered, summary.scales, summary.probabilities:
        assert table.index.unique("item").tolist() == ["temper", LONG[1]]
    assert set(summary.distinctive["item"]) == {"temper", LONG[1]}
    assert LONG[0] not in str(summary)


@pytest.mark.parametrize(
    ("item_names", "message"),
    [
        (["one"], "has 1 entries"),
        ("ab", "item_names is a str"),
        ({"anger": "x"}, "the item 'anger', which the table does not have"),
        ({0: " "}, "not blank"),
        ({0: 7}, "has 7 for item"),
        (["same", "same"], "calls both"),
        ({0: LONG[1]}, "calls both"),
    ],
)
def test_short_names_that_would_mislead_are_refused(item_names, message):
    with pytest.raises(ValueError, match=message):
        MODEL.summary(item_names=item_names)


def test_clusters_names_stay_text():
    summary = MODEL.relabel(names=["<script>a</script>", "b\x1b[2J\nc"]).summary()
    assert "<script>" not in summary.to_html()
    assert "&lt;script&gt;" in summary.to_html()
    assert "\x1b" not in str(summary)


def test_chinese_names_take_two_columns_each_in_a_terminal():
    lines = str(MODEL.relabel(names=["高兴", "calm"]).summary()).splitlines()
    assert "高兴     60.0%" in lines
    assert "calm     40.0%" in lines
