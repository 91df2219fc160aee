"""Open-PSA models as text."""

import voiplan as vp


def call(tag, *values, **attributes):
    """An element. A number among its children is a <float>, and _ in an attribute's name is -."""
    written = "".join(f' {key.replace("_", "-")}="{value}"' for key, value in attributes.items())
    children = "".join(v if isinstance(v, str) else f'<float value="{v}"/>' for v in values)
    return f"<{tag}{written}>{children}</{tag}>"


def event(name):
    return call("basic-event", name=name)


def basic(name, *values):
    return call("define-basic-event", *values, name=name)


def parameter(name, *value, **attributes):
    """A definition, or without a value a reference."""
    return call("define-parameter" if value else "parameter", *value, name=name, **attributes)


def gate(name, formula):
    return call("define-gate", formula, name=name)


def write(path, *parts):
    path.parent.mkdir(exist_ok=True)
    path.write_text("<opsa-mef>\n" + "\n".join(parts) + "\n</opsa-mef>")
    return path


def read(folder, *parts, **options):
    return vp.read_openpsa(write(folder / "model.xml", *parts), **options)
