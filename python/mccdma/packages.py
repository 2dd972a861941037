# SPDX-License-Identifier: GPL-3.0-or-later
"""The command that installs a package on this system.

This imports only the standard library, for the doctor's sake.
"""

import os
import shlex
import shutil
import sys

# By conda-forge's name.
DEBIAN_NAMES = {
    "distributed": "python3-distributed", "gnuradio-core": "gnuradio", "gnuradio-grc": "gnuradio",
    "gnuradio-uhd": "gnuradio", "libboost": "libboost{}-all-dev", "uhd": "uhd-host",
    "libboost-devel": "libboost{}-all-dev", "matplotlib-base": "python3-matplotlib",
    "numpy": "python3-numpy",
}


def in_conda() -> bool:
    return os.path.isdir(os.path.join(sys.prefix, "conda-meta"))


def sudo(folder: str = "/usr") -> str:
    return "" if os.access(folder, os.W_OK) else "sudo "


def conda(action: str) -> str:
    """Names this Python's environment, which need not be the active one."""
    tool = next(filter(shutil.which, ("mamba", "conda", "micromamba")), None)
    tool = tool or os.environ.get("MAMBA_EXE") or os.environ.get("CONDA_EXE") or "conda"
    return shlex.join([tool, action, "-p", sys.prefix])


def install(package: str, version: str = "", again: bool = False) -> str:
    """Takes conda-forge's name for the package, and gives a line for a shell."""
    if in_conda():
        options = "-c conda-forge --force-reinstall" if again else "-c conda-forge"
        return f"{conda('install')} {options} {package}{version and '='}{version}"
    debian = DEBIAN_NAMES[package].format(version)
    if shutil.which("apt-get"):
        return f"{sudo()}apt-get install {'--reinstall ' if again else ''}{debian}"
    return f"# {'reinstall' if again else 'install'} what Debian calls {debian}"
