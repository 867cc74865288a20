import numpy as np
import pytest
from matplotlib import pyplot

from vrc import Result, VrcError
from vrc.core.campaign import Truth

F = np.linspace(1e9, 2e9, 5)


def test_a_result_is_drawn_with_its_band_its_truth_and_its_untrusted_range():
    result = Result(
        "m", F, {"eta_rad_1": 0.8, "tau_s": 5e-7}, {"eta_rad_1": 0.01}, trusted=F > 1.3e9
    )
    figure = result.plot(truth=Truth(F, {"eta_rad_1": np.full(5, 0.9)}))
    efficiency, tau = figure.axes
    assert [line.get_ydata()[0] for line in efficiency.lines[:2]] == [0.8, 0.9]
    band = efficiency.collections[0].get_paths()[0].vertices[:, 1]
    assert (band.min(), band.max()) == pytest.approx((0.8 - 0.0196, 0.8 + 0.0196))
    assert "not trusted" in efficiency.get_legend_handles_labels()[1]
    assert tau.lines[0].get_ydata()[0] == pytest.approx(500)
    pyplot.close(figure)


@pytest.mark.parametrize("values", [{r"$\bad{": 1.0}, {"eta_rad_1": np.nan}])
def test_odd_results_are_drawn_too(tmp_path, values):
    Result(r"$\mine$", F[:1], values).plot(tmp_path / "odd.svg")
    assert (tmp_path / "odd.svg").read_text("utf-8").rstrip().endswith("</svg>")


def test_a_result_is_frozen_and_goes_to_pandas():
    result = Result("m", F, {"x": F * 0 + [1, 2, np.nan, 4, 5]}, {"x": 0.1}, {"x": 0.05})
    assert result.mean("x") == (3, 0.05)
    assert result.to_pandas().loc[2e9].to_dict() == {"x": 5, "x_u": 0.1, "trusted": 1}
    with pytest.raises(ValueError, match="read-only"):
        result["x"][0] = 0
    with pytest.raises(KeyError, match="Did you mean 'x_u'"):
        result["xu"]
    with pytest.raises(VrcError, match="one value per frequency"):
        Result("m", F, {"x": [1, 2]})


def test_an_unknown_quantity_gets_a_panel_with_its_name():
    values = {"gamma_aut_re": 0.2, "gamma_aut_new": 0.1, "something_new": 1.0}
    figure = Result("m", F, values, {"something_new": 0.1}).plot()
    assert [axes.get_ylabel() for axes in figure.axes] == ["Reflection Γ", "something_new"]
    assert figure.axes[0].get_legend_handles_labels()[1] == ["AUT, real part", "aut new"]
    pyplot.close(figure)
