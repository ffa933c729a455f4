import ipywidgets
import pytest

import qn_teach as qn
from qn_teach.views.widgets.base import Widget, slider

pytestmark = pytest.mark.filterwarnings("error")


def ends(control):
    if hasattr(control, "min"):
        return [control.min, control.max]
    if isinstance(control, ipywidgets.Text):
        return ["", "(", "<b>$\\", "1/n_1", "9^9^9^9", "1"]
    return list(getattr(control, "options", [False, True]))


@pytest.mark.parametrize("name", qn.widgets.__all__)
def test_every_control_can_go_to_its_ends(name):
    widget, twin = (getattr(qn.widgets, name)() for _ in range(2))
    first, start = twin._image.value, twin.values
    assert widget._repr_mimebundle_()[0]["image/png"] and widget.picture.alt
    for key, control in widget.controls.items():
        seen = {(widget._image.value, widget.message)}
        for value in ends(control):
            control.value = value
            widget.redraw() if widget.picture is None else None
            assert widget.message
            seen.add((widget._image.value, widget.message))
        control.value = start[key]
        assert len(seen) > 1, f"{key} changes nothing"
    for side in (0, -1):
        with widget.hold_trait_notifications():
            for control in widget.controls.values():
                control.unobserve_all()
                control.value = ends(control)[side]
        widget.redraw()
        assert widget.message
    twin.redraw()
    assert (twin.values, twin._image.value) == (start, first)


def test_an_unstable_setting_is_explained():
    def render(rate):
        qn.solve(qn.Network(service_rates={"<i>": 2}, arrival_rates=[rate]))
        return qn.draw(qn.gallery.queue())

    widget = Widget(render, rate=slider("rate", 1, 1, 3))
    widget.controls["rate"].value = 3
    assert widget.picture is None and "has load 3/2" in widget.message
    assert "<i>" not in widget._caption.value
    widget.controls["rate"].value = 1
    assert widget.picture is not None
