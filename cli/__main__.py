from ordered_signals.cli import run

run()
