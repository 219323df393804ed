"""The `build_ext` command: Cython and the C compiler, on every core, for just the modules that have changed."""

import hashlib
import os
import runpy
import shutil
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from setuptools import Extension
from setuptools.command.build_ext import build_ext

from compiling.declarations import Module

try:
    from Cython import __version__ as cython_version
except ImportError:  # colcon reads setup.py before it builds, and the build will say what is missing.
    cython_version = ""

ROOT = Path(__file__).resolve().parents[1]
COMPILED = runpy.run_path(str(ROOT / "pmbm_tracker" / "compiled.py"))  # Importing the package would refuse to go on.
CYTHON = tuple(int(part) for part in cython_version.split(".")[:2] if part.isdigit())
RUNTIME = ["pmbm_tracker._cython_runtime"] * (CYTHON >= (3, 1))
"""Newer Cythons can keep their support for arrays in one module. A copy in each would double the build's time."""
DIRECTIVES = ["language_level=3", "infer_types=True", "annotation_typing=False", "binding=False"]
DIRECTIVES += ["auto_pickle=False", *["cpow=True"] * (CYTHON >= (3,))]
FLAGS = ["-g0", "-w", "-fno-math-errno", "-ffp-contract=off", "-DCYTHON_CCOMPLEX=0", "-DCYTHON_WITHOUT_ASSERTIONS"]
FLAGS += ["-fno-plt", "--param=vect-max-version-for-alias-checks=99"]  # The last, for loops over many rows at once.
FLAGS += ["-fno-trapping-math"]  # Without it, `floor` is a call, and a loop with a condition is not vectorised.
WORKERS = min(os.cpu_count() or 1, 4)


def extensions() -> list[Extension]:
    return [Extension(name, []) for name in [*COMPILED["sources"](), *RUNTIME]]


class BuildCompiled(build_ext):
    def build_extensions(self) -> None:
        self._require_tools()
        self._folder, self._stale = Path(self.build_temp).resolve() / "cython", list[Extension]()
        modules: dict[str, Module] = {}
        modules |= {name: Module(path, modules) for name, path in COMPILED["sources"]().items()}
        by_size = sorted(modules, key=lambda name: -modules[name].path.stat().st_size)  # So the cores end together.
        sources = [self._path(name, ".py") for name in by_size if self._prepare(name, modules[name])]
        if sources:
            print(f"Compiling {sources[0] if len(sources) == 1 else f'{len(sources)} modules'}", flush=True)
        options = [f"--shared={name}" for name in RUNTIME] + ["--annotate"] * bool(os.environ.get("PMBM_ANNOTATE"))
        calls = [[*options, *sources[i::WORKERS]] for i in range(min(WORKERS, len(sources)))]
        calls += [
            [f"--generate-shared={self._path(name, '.c')}"] for name in RUNTIME if self._is_stale(name, "", "-O1")
        ]
        with ThreadPoolExecutor(WORKERS) as pool:
            list(pool.map(self._run_cython, calls))
            list(pool.map(self.build_extension, self._stale))

    def _prepare(self, name: str, module: Module) -> bool:
        """Write a module and its declarations for Cython. Returns whether it must be compiled."""
        unchecked = module.path.read_bytes().startswith(COMPILED["UNCHECKED"].encode())
        directives = DIRECTIVES + ["wraparound=False"] * unchecked
        if unchecked and not os.environ.get("PMBM_CHECK_BOUNDS"):
            directives += ["boundscheck=False", "initializedcheck=False"]
        else:
            directives += ["nonecheck=True"]
        source = f"# cython: {', '.join(directives)}\n" + module.source().partition("\n")[2]
        for package in Path(self._path(name, "")).parents[:-1]:
            (self._folder / package).mkdir(parents=True, exist_ok=True)
            (self._folder / package / "__init__.py").touch()
        (self._folder / self._path(name, ".py")).write_text(source, encoding="utf-8")
        (self._folder / self._path(name, ".pxd")).write_text(module.declarations(), encoding="utf-8")
        needs = sorted(each.interface() for each in module.dependencies())
        digest, recipe = COMPILED["digest"](module.path), repr([source, module.declarations(), needs])
        return self._is_stale(name, recipe, "-O3" if unchecked else "-O1", digest)  # -O2 takes half as long again.

    def _is_stale(self, name: str, recipe: str, level: str, digest: str = "") -> bool:
        """Each extension holds a stamp of what it was built from. One with the right stamp is kept, or copied."""
        stamp = f"{digest} {hashlib.sha256(repr([recipe, level, FLAGS, cython_version]).encode()).hexdigest()}"
        target = Path(self.get_ext_fullpath(name))
        target.parent.mkdir(parents=True, exist_ok=True)
        for built in (target, (ROOT / self._path(name, "")).with_name(target.name)):
            if built.exists() and stamp.encode() in built.read_bytes():
                if built != target:
                    shutil.copy(built, target)
                return False
        target.unlink(missing_ok=True)
        label = self._folder / self._path(name, ".stamp.c")
        label.write_text(f'const char pmbm_built_from[] = "{stamp}";\n', encoding="utf-8")
        extension = self.ext_map[name]
        extension.sources = [str(self._folder / self._path(name, ".c")), str(label)]
        extension.extra_compile_args = [*FLAGS, level]
        self._stale.append(extension)
        return True

    def _run_cython(self, arguments: list[str]) -> None:
        if subprocess.run([sys.executable, "-m", "cython", "-3", *arguments], cwd=self._folder).returncode:
            raise SystemExit("error: Cython could not compile pmbm_tracker")

    def _require_tools(self) -> None:
        """Stop with one line that says what to install."""
        folders = [*self.include_dirs, sysconfig.get_path("include")]
        tools = {
            ("a C compiler", "gcc"): shutil.which(self.compiler.compiler_so[0]),
            ("Python's headers", "python3-dev"): any(Path(folder, "Python.h").exists() for folder in folders),
            ("Cython", "cython3"): cython_version,
        }
        if missing := [tool for tool, found in tools.items() if not found]:
            needs, packages = zip(*missing, strict=True)
            raise SystemExit(f"error: pmbm_tracker needs {' and '.join(needs)}: sudo apt install {' '.join(packages)}")

    @staticmethod
    def _path(name: str, suffix: str) -> str:
        return name.replace(".", "/") + suffix
