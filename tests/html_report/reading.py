"""What the tests of the report share: a table with known clusters, and a page read back."""

import base64
from functools import cache
from html.parser import HTMLParser
from xml.etree.ElementTree import TreeBuilder, fromstring

import numpy as np
import pandas as pd

from fastord import OrdinalMixture

VOID = {"meta", "link", "img"}
# Texts that a page, a figure or a formula might take for something else.
ITEMS = [
    "<script>document.title='run'</script>",
    "costs $5 or $x^$",
    "服务态度满意吗",
    "a & b </td>",
]
LEVELS = ["<img src=x>", "$1 to $2", "非常满意"]
NAMES = ["</title><b>$a$", "满意的人"]


class _Reader(HTMLParser):
    def __init__(self):
        super().__init__()
        self.builder = TreeBuilder()

    def handle_starttag(self, tag, attrs):
        self.builder.start(tag, dict(attrs))
        if tag in VOID:
            self.builder.end(tag)

    def handle_endtag(self, tag):
        assert self.builder.end(tag).tag == tag

    def handle_data(self, data):
        self.builder.data(data)


def read_page(path):
    """The file as a tree of elements."""
    reader = _Reader()
    reader.feed(path.read_text("utf-8").strip())
    return reader.builder.close()


def words(element):
    return " ".join(" ".join(element.itertext()).split())


def part(page, anchor):
    return page.find(f".//section[@id='{anchor}']")


def cells(element):
    """The rows of the tables in an element, by their first cell."""
    rows = ([words(cell) for cell in row] for row in element.iter("tr"))
    return {first: others for first, *others in rows}


def figure_texts(page):
    """All the text in each figure."""
    images = (base64.b64decode(image.get("src").partition(",")[2]) for image in page.iter("img"))
    return [words(fromstring(image)) for image in images]


def quick(n_clusters=2, **params):
    """A model whose short search is enough for clusters that lie far apart."""
    settings = {"family": "multinomial", "n_init": 3, "n_swaps": 0, "random_state": 0}
    return OrdinalMixture(n_clusters, **settings | params)


@cache
def _survey(n_rows, noise):
    rng = np.random.default_rng(0)
    is_high = np.arange(n_rows) % 10 < 3
    answers = np.where(is_high[:, None], 3, 1) + np.zeros((n_rows, 4), int)
    answers = np.where(
        rng.random(answers.shape) < noise, rng.integers(1, 4, answers.shape), answers
    )
    table = pd.DataFrame(answers, columns=["q1", "q2", "q3", "q4"])
    table["age"] = (30 + 20 * is_high + rng.normal(size=n_rows)).round(1)
    table["town"] = np.where(rng.random(n_rows) < np.where(is_high, 0.9, 0.2), "Oslo", "Rome")
    return table


def survey(n_rows=400, noise=0.3):
    """70% answer low, are 30 years old and 20% live in Oslo. 30% answer high: 50 years, and 90%."""
    return _survey(n_rows, noise).copy()


def items_of(table):
    return table.filter(regex=r"^q\d")


def odd_texts():
    """A fitted model and its table, in which every name and label is one of the odd texts."""
    table = survey()
    X = items_of(table).map(lambda level: LEVELS[level - 1]).set_axis(ITEMS, axis=1)
    model = quick(levels=LEVELS).fit(X).relabel(names=NAMES)
    return model, X.assign(**{"<i>城市</i>": table["town"].replace("Oslo", "<script>奥斯陆")})
