"""The HTML templates that lie beside this file. Whatever fills them is escaped."""

import jinja2


def template(name: str) -> jinja2.Template:
    loader = jinja2.PackageLoader("sealpop.report", ".")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined
    )
    return environment.get_template(name)
