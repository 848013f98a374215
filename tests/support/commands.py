from typer.testing import CliRunner

from fishmse.cli.commands import app

#: The albacore study with a sampler that takes a second, and needs no compiling.
FAST_STUDY = """
extends = "south-atlantic-albacore"
evidence = [
    { kind = "constraint", name = "alive", quantity = "depletion", above = 0.2 },
    { kind = "index", index = "longline", weight = 0 },
]
[sampler]
method = "rejection"
draws = 300
[priors]
process_variance = 0
catchability = "none"
observation_variance = 0.01
[evaluation]
draws = 20
"""


def fishmse(*arguments):
    return CliRunner().invoke(
        app, [str(argument) for argument in arguments], catch_exceptions=False
    )
