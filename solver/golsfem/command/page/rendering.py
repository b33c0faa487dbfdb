"""Fill a template of a page, in which users' text stays text."""

from base64 import b64encode
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from golsfem.files.digits import rough_place, significant
from golsfem.files.writing import printable
from golsfem.names import entry_name


def render(template: str, **values: Any) -> str:
    """The page of the `template`, which is a file beside this one."""
    return _environment().get_template(template).render(**values)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__, ""),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_as_text,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["embedded"] = _embedded
    environment.globals.update(
        significant=significant, rough_place=rough_place, entry_name=entry_name
    )
    return environment


def _embedded(data: bytes, kind: str = "image/png") -> str:
    return f"data:{kind};base64," + b64encode(data).decode()


def _as_text(value: Any) -> Any:
    """Spell out control characters, which could hide or reorder the text around a name."""
    is_text = isinstance(value, str) and not hasattr(value, "__html__")  # as a macro's markup has
    return printable(value) if is_text and not value.isprintable() else value
