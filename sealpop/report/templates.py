"""The HTML templates that lie beside this file. Whatever fills them is escaped."""

import operator

import jinja2

from sealpop.report.notice import with_code


def template(name: str) -> jinja2.Template:
    loader = jinja2.PackageLoader("sealpop.report", ".")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.tests["including"] = operator.contains
    environment.filters["with_code"] = with_code
    return environment.get_template(name)
