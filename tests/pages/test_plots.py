import re

import pytest

from panelscore.pages.axes import Axis
from panelscore.pages.figures import BLUE, ORANGE
from panelscore.pages.pit import pit_grid, pit_plot
from panelscore.pages.plots import Plot, draw
from tests.support.pages import svg_texts


def titled(text):
    return draw([Plot(Axis.columns([]), Axis.rows([]), text)], height=1, alt=text)


def outline(image, colour):
    return re.search(f'<path d="([^"]*)"[^>]*"{colour}"', image.svg)[1]


@pytest.mark.parametrize("text", ["$x^$", "<script>&amp;", "專家", "'\"{0}"])
def test_text_stays_text(text):
    assert svg_texts(titled(text).svg) == [text]


def test_characters_that_xml_forbids_do_not_break_the_image():
    assert svg_texts(titled("a\x07b\uffff").svg) == ["a\ufffdb\ufffd"]


def test_alt_text_is_escaped():
    assert titled('"><b>').__html__().startswith('<img alt="&#34;&gt;&lt;b&gt;" src="data:image/svg+xml;base64,')


def test_a_value_is_drawn_at_its_label():
    plot = Plot(Axis(1, 1000, log=True), Axis(0, 1))
    plot.rule(x=100, colour=ORANGE)
    image = draw([plot], height=2, alt="")
    place = re.search(r'<text x="([\d.]+)"[^>]*>100<', image.svg)[1]
    assert re.findall(r"[ML]([\d.]+)", outline(image, ORANGE)) == [place, place]


def test_what_is_unknown_leaves_a_gap():
    plot, y = Plot(Axis(0, 4), Axis(0, 1)), [0, 1, None, 1, 0]
    plot.line(range(5), y, ORANGE)
    plot.boxes(range(5), range(1, 6), 0, y, BLUE)
    plot.dots(range(5), y)
    plot.band(range(5), 0, y)
    image = draw([plot], height=2, alt="")
    assert re.findall("[ML]", outline(image, ORANGE)) == list("MLML")
    assert outline(image, BLUE).count("M") == 4
    assert "nan" not in image.svg


def test_plots_share_a_legend_and_the_labels_of_a_shared_axis():
    rows = Axis.rows(["first", "second"])
    plots = [Plot(Axis.columns([]), rows) for _ in range(2)]
    for plot in plots:
        plot.dots(0, [0, 1], label="Key")
    assert svg_texts(draw(plots, height=1, alt="").svg) == ["Key", "first", "second"]


def test_histograms_describe_themselves():
    assert "of 10 true values, 60% fell in the lowest and 30% in the highest" in pit_plot([6, 1, 3], subject="A").alt
    grid = pit_grid({"A": [1, 1], "B": [0, 0]})
    assert svg_texts(grid.svg) == ["A", "B"]
    assert "B: no forecasts" in grid.alt


def test_one_wild_histogram_does_not_flatten_the_others():
    def flat_height(wild):
        return re.findall(r"v-([\d.]+)", pit_grid({"flat": [1] * 10, "wild": wild}).svg)[0]

    assert flat_height([10] + [0] * 9) == flat_height([4, 4, 2] + [0] * 7) != flat_height([1] * 10)
