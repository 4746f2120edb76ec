from benchmarks.gate import losses

RECORDED = {"walk": {"pose": 25.0, "slide": 0.3}}


def test_a_gain_or_a_wobble_passes():
    assert not losses({"walk": {"pose": 20.0, "slide": 0.35}}, RECORDED)


def test_a_loss_is_named_and_so_is_a_figure_that_is_no_number():
    found = losses({"walk": {"pose": 26.1, "slide": float("nan")}}, RECORDED)
    assert found == ["walk: pose is 26.10, and was 25.00", "walk: slide is nan, and was 0.30"]
