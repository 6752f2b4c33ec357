"""hydrotune completion"""

from typing import Literal


def completion(shell: Literal["bash", "zsh", "fish"], /) -> None:
    """Print a shell's completion script. For bash: source <(hydrotune completion bash)

    Args:
        shell: Your shell.
    """
    from hydrotune.cli import app

    print(app.generate_completion(prog_name="hydrotune", shell=shell))
