"""`betaframe run`: from a script to a folder of results."""

import runpy
import signal
import sys
import time
import warnings
from pathlib import Path
from typing import Any

from betaframe.optimize import Problem, Result
from betaframe.optimize.formulations import METHODS
from betaframe.optimize.start import read_design
from betaframe.reliability.sampling import SamplingWarning
from betaframe.sensitivity.workers import Workers

from .folder import Folder
from .messages import UsageError, describe

_CHECKPOINT_SECONDS = 2.0  # even a run that is killed outright leaves a recent iterate


def run(
    script: Path,
    out: Path,
    method: str,
    sampled: bool,
    check: bool,
    given: Path | None,
    is_assessment: bool,
    workers: Workers,
) -> int:
    if method not in METHODS:
        raise UsageError(f"there is no method {method!r}. Use one of: {', '.join(METHODS)}.")
    if is_assessment and (sampled or method != "auto"):
        raise UsageError("--assess does not optimize, so it takes neither --method nor --sampled.")
    noun = "assessment" if is_assessment else "optimum"
    try:
        design = None if given is None else read_design(given)
    except (ValueError, OSError) as error:
        raise UsageError(error) from None
    with Folder(out) as folder:
        progress = _Progress(folder)
        written: list[Path] = []
        result: Result | None = None
        handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
        try:
            names = _execute(script)
            problem = names["problem"]
            folder.claim(names)
            with warnings.catch_warnings(), problem._pool(workers) as pool:
                warnings.simplefilter("ignore", SamplingWarning)  # the result prints them
                if is_assessment:
                    result = problem.assess(design, workers=pool)
                else:
                    result = problem.solve(
                        method, sampled, start=design, progress=progress, workers=pool
                    )
                written.append(folder.save(result))
                if check and not sampled and problem._has_probabilities:
                    print(f"Checking the {noun} by sampling ...", file=sys.stderr)
                    folder.save(result := result.check(workers=pool))
        except UsageError:
            raise
        except (Exception, KeyboardInterrupt, SystemExit) as error:
            stopped = _is_interrupt(error)
            print("Interrupted." if stopped else describe(error, script).rstrip(), file=sys.stderr)
            if result is not None and isinstance(error, OSError):
                print(f"\n{result}\n")  # what cannot be saved need not be lost
            if written:
                print(f"The {noun} is in {written[0]}, NOT checked by sampling.", file=sys.stderr)
                return 130 if stopped else 1
            last = progress.latest or getattr(error, "state", None)
            if isinstance(last, Result):
                _keep(last, folder)
            if folder.has_good_result:
                print(f"{folder.result} is from an earlier run, and is unchanged.", file=sys.stderr)
            return 130 if stopped else 1
        finally:
            signal.signal(signal.SIGTERM, handler)
        print(f"\n{result}\n")
        if result.sampling is None and problem._has_probabilities:
            print("Any betas and probabilities are first-order estimates, NOT checked by sampling.")
        _print_findings(problem)
        try:
            written.append(folder.write_report(names, result, script))
        except OSError as error:
            print(describe(error, script), end="", file=sys.stderr)
            print(f"The {noun} is in {written[0]}, WITHOUT its report.", file=sys.stderr)
            return 1
    print("Wrote", " and ".join(map(str, written)) + ", with pictures and tables beside them.")
    if (view := written[-1].with_name("view.html")).exists():
        print(f"The structure in 3D: {view}")
    return _write_back(names, result, script) if result.converged else 1


def _write_back(names: dict[str, Any], result: Result, script: Path) -> int:
    """A script's own last step, such as a copy of its model file with the new sections."""
    try:
        if callable(write_back := names.get("write_back")):
            write_back(result)
    except Exception as error:
        print(describe(error, script), end="", file=sys.stderr)
        print("The result is saved, but NOT written back.", file=sys.stderr)
        return 1
    return 0


def _print_findings(problem: Problem) -> None:
    """The script's warnings have scrolled away by now, or it has silenced them."""
    from betaframe.fem.checks import findings_of, listed  # slow, and not needed to start a run

    if findings := findings_of([problem._objective, *(r.margin for r in problem._requirements)]):
        print("Check the model:", *listed(findings), sep="\n  ")


def _keep(iterate: Result, folder: Folder) -> None:
    """A failure here must not hide the one that ended the run."""
    try:
        print(f"The last iterate, NOT converged, is in {folder.save(iterate)}.", file=sys.stderr)
    except OSError as error:
        print(f"The last iterate could not be saved: {error}", file=sys.stderr)


def _execute(script: Path) -> dict[str, Any]:
    """Run the script as Python would, except for its `__main__` block."""
    sys.path.insert(0, str(script.resolve().parent))
    arguments, sys.argv = sys.argv, [str(script)]
    try:
        names = runpy.run_path(str(script), run_name="__betaframe__")
    finally:
        sys.argv = arguments
    if not isinstance(names.get("problem"), Problem):
        raise UsageError(f"{script} must define `problem = Problem(minimize=..., subject_to=...)`.")
    return names


def _is_interrupt(error: BaseException | None) -> bool:
    """Compiled code may wrap the interrupt in another exception."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None


class _Progress:
    def __init__(self, folder: Folder) -> None:
        self.folder, self.saved = folder, time.monotonic()
        self.latest: Result | None = None
        self.has_failed = False

    def __call__(self, iterate: Result) -> None:
        first, self.latest = self.latest is None, iterate
        if iterate.sampling is not None:
            self._checkpoint(iterate)
            sampled = [c for c in iterate.constraints if c.active and c.beta_sampled is not None]
            shown = "".join(f"; {c.name!r} {c.beta_sampled:.3f}" for c in sampled[:6])
            print(f"Correcting the design by its sampled betas{shown}", file=sys.stderr)
            return
        if first:
            print("iteration      objective  violation  active  analyses  seconds", file=sys.stderr)
        active = sum(constraint.active for constraint in iterate.constraints)
        print(
            f"{len(iterate.history) - 1:9d} {iterate.objective:14.7g} "
            f"{iterate.history[-1].violation:10.1e} {active:7d} {iterate.analyses:9d} "
            f"{iterate.seconds:8.1f}",
            file=sys.stderr,
        )
        if time.monotonic() > self.saved + _CHECKPOINT_SECONDS:
            self._checkpoint(iterate)

    def _checkpoint(self, iterate: Result) -> None:
        """The run goes on without it: by its end the user may have freed some space."""
        try:
            self.folder.save(iterate)
        except OSError as error:
            if not self.has_failed:
                print(f"The iterates cannot be saved: {error}", file=sys.stderr)
            self.has_failed = True
        self.saved = time.monotonic()
