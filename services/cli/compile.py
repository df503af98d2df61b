"""`sai compile`."""

import os
import subprocess
import sys
import warnings

import click


def _compile_search() -> None:
    """Use every Numba kernel once, as the engine, the workers and the trainer do."""
    from sai_common import Engine
    from sai_common.config import Config
    from sai_common.go.board import Board
    from sai_common.go.judging.play_outs import black_ownership_by_play_outs
    from sai_common.go.rule_sets import ALREADY_JUDGED
    from sai_common.selfplay.table import compile_kernels
    from sai_services.trainer.samples import load_kernels

    compile_kernels()
    load_kernels(Config())
    black_ownership_by_play_outs(Board(2), 1, 1)
    Board(2, [0, 4, 1, 4, 2, 4]).play(3, rule_set=ALREADY_JUDGED)  # a suicide
    with warnings.catch_warnings(action="ignore"):  # that it has to compile is no news here
        Engine().choose_move("B2 pass", size=3, visits=2)


@click.command("compile")
@click.option("--portable", is_flag=True, help="For every x86-64 processor with AVX2, as an image needs.")
def command(portable: bool) -> None:
    """Compile all the kernels now, so that no later start has to."""
    from sai_common.compiling.processors import PORTABLE_CPU, PROCESSORS, usable_processors
    from sai_common.net.backends.simd.library import libraries_of

    is_portable = portable and bool(usable_processors())
    if portable and not is_portable:
        click.echo(
            "sai: this processor lacks AVX2, so the kernels are compiled for its own kind alone", err=True
        )
    for processor in PROCESSORS if is_portable else usable_processors()[:1]:
        for library in libraries_of(processor):
            library.object_code()
    if is_portable:  # Numba takes its target once, as it starts
        aimed = os.environ | {"NUMBA_CPU_NAME": PORTABLE_CPU, "NUMBA_CPU_FEATURES": ""}
        sys.exit(
            subprocess.run([sys.executable, "-P", "-m", "sai_services.cli", "compile"], env=aimed).returncode
        )
    _compile_search()
