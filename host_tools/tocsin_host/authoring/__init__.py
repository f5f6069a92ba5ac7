"""Writes a warning, and its Updates, Cancel and all-clear, as CAP 1.2.

    area = areas.circle("-41.29,174.78,5km")
    alert = new("duty@town.example", Details(areas=[area]), now_s, load_templates()["tsunami"])
    ending = cancel(alert.alerts[0], Details(), now_s)

Each gives a `formats.Document`, whose `warnings` are for the author, or raises InputError.
"""

from tocsin_host.authoring import areas as areas
from tocsin_host.authoring.details import Details as Details
from tocsin_host.authoring.messages import all_clear as all_clear
from tocsin_host.authoring.messages import cancel as cancel
from tocsin_host.authoring.messages import new as new
from tocsin_host.authoring.messages import update as update
from tocsin_host.authoring.templates import Template as Template
from tocsin_host.authoring.templates import load_templates as load_templates
