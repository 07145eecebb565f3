"""Templates, and what they may call. Everything that they print is escaped."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from pitwatch._alerts.documents import hold_text
from pitwatch._alerts.lifecycle import subject_of
from pitwatch._listings import wording
from pitwatch._monitor import watch_wording
from pitwatch._monitor.states import DOWNTIME, State
from pitwatch._store.users import Role
from pitwatch._time import DAY, duration_text, iso
from pitwatch._web.strips import hour_marks, strip
from pitwatch.methods.availability import FORMULAS

_environment = Environment(
    loader=PackageLoader(__package__),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_environment.filters.update(
    percent=wording.percent,
    number=wording.number,
    words=wording.words,
    local_time=wording.local_time,
    duration=duration_text,
    iso=iso,
)
_environment.globals.update(
    strip=strip,
    watch_wording=watch_wording,
    hour_marks=hour_marks,
    State=State,
    DOWNTIME=DOWNTIME,
    DAY=DAY,
    Role=Role,
    FORMULAS=FORMULAS,
    hold_text=hold_text,
    subject_of=subject_of,
)


def render(template: str, **values: object) -> str:
    return _environment.get_template(template).render(values)
