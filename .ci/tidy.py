"""Runs clang-tidy on all C++ code of the project: tidy.py BUILD_DIR.

Most of clang-tidy's time goes to walking Eigen, once for each translation unit, so the sources
are joined into a few units. Each whole program gets a namespace of its own there. A unit that has
passed is skipped until something that it includes changes.
"""

import hashlib
import json
import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# A source belongs to the first unit that has its prefix.
UNITS = {
    "file_tests": (
        "tests/io/",
        "tests/cli/",
        "tests/fuzz/",
        "tests/released/stored",
        "examples/cli/distributed.cpp",
    ),
    "command": ("examples/cli/",),
    "programs": ("examples/", "bench/", "tests/package/", "tests/races/", "tests/released/"),
    "library_tests": ("tests/",),
    "library": ("cmake/compiled/", "python/"),
}
# These only switch on the implementation of another library.
LEFT_OUT = ("examples/cli/media/stb.cpp", "tests/support/main.cpp")
# Macros that belong to one target alone.
PRIVATE_MACROS = ("-DEIGEN_USE_BLAS", "-DNB_")
ENTRY_POINT = re.compile(r"^(int main|void fuzz)\(", re.MULTILINE)


def flags_of(build: Path) -> list[str]:
    """The include paths and macros of all targets."""
    flags = {"-DBLWS_SCALAR": "-DBLWS_SCALAR=double"}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        for word in shlex.split(entry["command"].replace("-isystem ", "-isystem")):
            if word.startswith(("-I", "-isystem", "-D")) and not word.startswith(PRIVATE_MACROS):
                flags.setdefault(word.split("=")[0], word)
    return ["-std=c++20", "-fopenmp", "-Wall", "-Wextra", "-Werror", *flags.values()]


def joined(sources: list[Path]) -> str:
    lines = []
    for number, source in enumerate(sources):
        text = source.read_text()
        include = f'#include "{source}"  // NOLINT'
        if not ENTRY_POINT.search(text) or "\nnamespace blws" in text:
            lines.append(include)
            continue
        # The program's own headers come first, so that they stay outside its namespace.
        for header in re.findall(r'^#include ([<"].*[>"])', text, re.MULTILINE):
            beside = source.parent / header[1:-1]
            name = f'"{beside}"' if beside.is_file() else header
            lines += [f"#if __has_include({name})", f"#include {name}", "#endif"]
        lines += [f"namespace program_{number} {{", include, "}"]
    return "\n".join(lines) + "\n"


def digest(file: Path, flags: list[str]) -> str:
    """Of all that a unit's verdict depends on."""
    rule = subprocess.run(["clang++", "-M", file, *flags], capture_output=True, text=True).stdout
    inputs = [ROOT / ".clang-tidy", file, *map(Path, shlex.split(rule.replace("\\\n", " "))[1:])]
    tool = subprocess.check_output(["clang-tidy", "--version"])
    hashed = hashlib.sha256(tool + " ".join(flags).encode())
    for path in inputs:
        hashed.update(path.read_bytes())
    return hashed.hexdigest()


def main(build: Path) -> int:
    folder = build / "tidy"
    folder.mkdir(exist_ok=True)
    listing = subprocess.check_output(["git", "ls-files", "*.cpp"], cwd=ROOT, text=True)
    sources: dict[str, list[Path]] = {name: [] for name in UNITS}
    for source in sorted(set(listing.split()) - set(LEFT_OUT)):
        unit = next(name for name, prefixes in UNITS.items() if source.startswith(prefixes))
        sources[unit].append(ROOT / source)
    files: list[Path] = []
    for name, members in sources.items():
        files.append(folder / f"{name}.cpp")
        files[-1].write_text(joined(members))

    flags = flags_of(build)

    def check(file: Path) -> bool:
        stamp, inputs = file.with_suffix(".passed"), digest(file, flags)
        if stamp.exists() and stamp.read_text() == inputs:
            print(f"clang-tidy: {file.stem} is unchanged", flush=True)
            return True
        command = ["clang-tidy", "--quiet", f"--config-file={ROOT / '.clang-tidy'}", str(file)]
        result = subprocess.run([*command, "--", *flags], capture_output=True, text=True)
        print(f"clang-tidy: {file.stem}", result.stdout, sep="\n", end="", flush=True)
        if result.returncode != 0:
            print(result.stderr, flush=True)
        else:
            stamp.write_text(inputs)
        return result.returncode == 0

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return 0 if all(list(pool.map(check, files))) else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve()))
