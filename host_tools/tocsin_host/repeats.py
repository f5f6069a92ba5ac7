"""Of an option that is given twice, click keeps the last value and says nothing."""

import copy

import click

from tocsin_host.errors import warn

# A script may override its own default for a setting. Two files, places or texts were both meant.
_SETTINGS = (click.types.IntParamType, click.types.FloatParamType, click.Choice)


def check_repeats(command: click.Command, arguments: list[str]) -> None:
    """Warns of each value that a later one overrides, or raises UsageError."""
    probe = copy.copy(command)
    probe.params = [copy.copy(parameter) for parameter in command.params]
    single = [
        one
        for one in probe.params
        if isinstance(one, click.Option) and not (one.multiple or one.is_flag or one.count)
    ]
    for option in single:
        option.multiple = True
    context = click.Context(probe, resilient_parsing=True, **command.context_settings)
    given, rest, _ = probe.make_parser(context).parse_args(list(arguments))
    for option in single:
        values = given.get(option.name or "", ())
        if len(set(values)) > 1:
            flag = max(option.opts, key=len)
            problem = f"{flag} is given more than once ({', '.join(map(str, values))})"
            if not isinstance(option.type, _SETTINGS):
                raise click.UsageError(f"{problem}, but takes one value")
            warn(f"{problem}: only the last counts")

    if (
        isinstance(command, click.Group)
        and rest
        and (inner := command.get_command(context, rest[0]))
    ):
        check_repeats(inner, rest[1:])
