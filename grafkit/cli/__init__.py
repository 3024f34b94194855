"""The `grafkit` command. Heavy imports stay inside the commands, so that help is instant."""


def main() -> None:
    from grafkit.cli import analyses, catalogue, watch  # noqa: F401  (they add the commands)
    from grafkit.cli.app import app

    app(prog_name="grafkit")
