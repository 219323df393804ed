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

from compiling.declarations import declarations, interface
from compiling.modules import Module
from compiling.printing import in_place
from compiling.rewriting import rewritten
from compiling.rules import refusals

try:
    from Cython import __version__ as cython_version
except ImportError:  # colcon reads setup.py before it builds, and the build will say what is missing.
    cython_version = ""

ROOT = Path(__file__).resolve().parents[1]
COMPILED = runpy.run_path(str(ROOT / "pmbm_tracker" / "compiled.py"))  # Importing the package would refuse to go on.
CYTHON = tuple(int(part) for part in cython_version.split(".")[:2] if part.isdigit())
RUNTIME = [COMPILED["RUNTIME"]] * (CYTHON >= (3, 1))
DIRECTIVES = ["language_level=3", "infer_types=True", "annotation_typing=False", "binding=False"]
DIRECTIVES += ["auto_pickle=False", "warn.maybe_uninitialized=True", *["cpow=True"] * (CYTHON >= (3,))]
FLAGS = ["-g0", "-w", "-fno-math-errno", "-ffp-contract=off", "-DCYTHON_CCOMPLEX=0"]
FLAGS += ["-fno-plt", "--param=vect-max-version-for-alias-checks=99"]  # The last, for loops over many rows at once.
FLAGS += ["-fno-trapping-math"]  # Without it, `floor` is a call, and a loop with a condition is not vectorised.
WORKERS = min(os.cpu_count() or 1, 4)


def extensions() -> list[Extension]:
    return [Extension(name, []) for name in [*COMPILED["sources"](), *RUNTIME]]


def read_modules() -> dict[str, Module]:
    modules: dict[str, Module] = {}
    for name, path in COMPILED["sources"]().items():
        is_unchecked = path.read_bytes().startswith(COMPILED["UNCHECKED"].encode())
        try:
            modules[name] = Module(name, path, is_unchecked, modules)
        except SyntaxError as error:
            raise SystemExit(f"{path}:{error.lineno}: {error.msg}") from None
    if found := refusals(list(modules.values())):
        raise SystemExit("\n".join(found))
    return modules


class BuildCompiled(build_ext):
    def build_extensions(self) -> None:
        self._require_tools()
        self._folder, self._stale = Path(self.build_temp).resolve() / "cython", list[Extension]()
        modules = read_modules()
        for folder in (COMPILED["PACKAGE"], Path(self.build_lib, "pmbm_tracker")):
            for built in COMPILED["leftovers"](folder, modules):
                built.unlink()
        by_size = sorted(modules.values(), key=lambda each: -each.path.stat().st_size)  # So the cores end together.
        sources = [self._path(module.name, ".py") for module in by_size if self._prepare(module)]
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

    def _prepare(self, module: Module) -> bool:
        """Write a module and its declarations for Cython. Returns whether it must be compiled."""
        name, directives = module.name, DIRECTIVES + ["wraparound=False"] * module.is_unchecked
        if module.is_unchecked and not os.environ.get("PMBM_CHECK_BOUNDS"):
            directives += ["boundscheck=False", "initializedcheck=False"]
        else:
            directives += ["nonecheck=True", "overflowcheck=True"]
        source = in_place(rewritten(module), f"# cython: {', '.join(directives)}", module.path)
        texts = {".py": source, ".pxd": declarations(module)}
        for package in Path(self._path(name, "")).parents[:-1]:
            (self._folder / package).mkdir(parents=True, exist_ok=True)
            (self._folder / package / "__init__.py").touch()
        for suffix, text in texts.items():
            (self._folder / self._path(name, suffix)).write_text(text, encoding="utf-8")
        recipe = repr([texts, sorted(map(interface, module.dependencies()))])
        level = "-O3" if module.is_unchecked else "-O1"  # -O2 takes half as long again.
        return self._is_stale(name, recipe, level, COMPILED["digest"](name, module.path))

    def _is_stale(self, name: str, recipe: str, level: str, digest: str = "") -> bool:
        """Each extension holds a stamp of what it was built from. One with the right stamp is kept, or copied."""
        stamp = f"{digest} {hashlib.sha256(repr([name, recipe, level, FLAGS, cython_version]).encode()).hexdigest()}"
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
        """Cython only warns of a variable that may not be set yet. Where Python would raise, C would read rubbish."""
        command = [sys.executable, "-m", "cython", "-3", *arguments]
        done = subprocess.run(command, cwd=self._folder, stderr=subprocess.PIPE, text=True)
        sys.stderr.write(done.stderr)
        if done.returncode or "referenced before assignment" in done.stderr:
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
