"""Move a widget's controls as a reader would."""


def choose(widget, **values):
    for name, value in values.items():
        widget.controls[name].value = value
    return widget
