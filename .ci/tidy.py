"""Runs clang-tidy on all C++ files. Usage: tidy.py JOBS

Nearly all of its time goes into library headers, so files whose private names do not clash are checked
together. A group that does not compile is checked again file by file.
"""

import json
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

BUILD = Path(__file__).resolve().parents[1] / "build"
COMMANDS = {Path(entry["file"]): entry["command"] for entry in json.loads((BUILD / "compile_commands.json").read_text())
            if "cmake_pch" not in entry["file"]}
# One instruction set is enough to check the kernels. Clang does not know all of GCC's flags.
EXTRA = ["-DHWY_COMPILE_ONLY_STATIC", "-Wno-unknown-warning-option", "-Wno-ignored-optimization-argument", "-Wno-error"]
LARGEST_GROUP = 14


def flags(file: Path) -> list[str]:
    """Without the precompiled header, which is GCC's and would hide a missing include."""
    command = re.sub(r" -Winvalid-pch -include \S+", "", COMMANDS[file].split(" -o ")[0])
    return shlex.split(command)[1:] + EXTRA


def private_names(file: Path) -> set[str]:
    private = "".join(re.findall(r"^namespace \{\n(.*?)^\} // namespace$", file.read_text(), re.M | re.S))
    heads = re.findall(r"^(?!TEST)[a-z].*(?:,\n .*)*", private, re.M | re.I)
    return {name for head in heads for name in re.findall(r"(\w+)(?: =| \{| :|\()", head)} - {"std"}


def group_files() -> list[list[Path]]:
    groups: list[list[Path]] = []
    for file in COMMANDS:
        def fits(other: Path) -> bool:
            alone = re.search("HWY_TARGET|using namespace|int main", file.read_text() + other.read_text())
            return not alone and flags(file) == flags(other) and not private_names(file) & private_names(other)

        group = next((group for group in groups if len(group) < LARGEST_GROUP and all(map(fits, group))), None)
        if group:
            group.append(file)
        else:
            groups.append([file])
    return groups


def check(files: list[Path]) -> str:
    """What clang-tidy objects to."""
    together = BUILD / f"tidy-{'-'.join(files[0].parts[-2:])}"
    together.write_text("".join(f'#include "{file}" // NOLINT(bugprone-suspicious-include)\n' for file in files))
    done = subprocess.run(["clang-tidy", "--quiet", together if len(files) > 1 else files[0], "--", *flags(files[0])],
                          capture_output=True, text=True)
    together.unlink()
    if done.returncode == 0:
        return ""
    if len(files) == 1 or "clang-diagnostic-error" not in done.stdout:
        return done.stdout or done.stderr
    print("Checking one by one, after:", re.findall(".*error.*", done.stdout)[0], flush=True)
    return "".join(check([file]) for file in files)


def main() -> None:
    objections = "".join(ThreadPoolExecutor(int(sys.argv[1])).map(check, group_files()))
    sys.exit(objections or 0)


if __name__ == "__main__":
    main()
