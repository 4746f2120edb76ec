"""One job, as a worker runs it. Workers write nothing: the clips go back to the process that keeps the ledger."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field

from posewright.batch.plan import Job
from posewright.errors import PosewrightError
from posewright.motion.clip import Clip

Progress = Callable[[Job, float], None]  # the share of a job that is done
_PHASES = {"Tracking": (0.0, 0.9), "Solving": (0.9, 0.1)}  # where each starts, and its share


@dataclass(frozen=True)
class Result:
    clips: list[Clip] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    fault: str | None = None


def work(job: Job, report: Callable[[float], None]) -> Result:
    """Whatever goes wrong is the result. `report` hears of each hundredth done."""
    from posewright.pipeline.capture import capture  # only workers need the networks

    logging.getLogger(capture.__module__).setLevel(logging.ERROR)  # its warnings go into the table
    told = -1

    def progress(phase: str, share: float) -> None:
        nonlocal told
        start, span = _PHASES.get(phase, (0.0, 0.0))
        if (hundredths := int(100 * (start + span * share))) > told:
            told = hundredths
            report(told / 100)

    try:
        performances = capture(job.source, job.options, progress)
    except PosewrightError as error:
        return Result(fault=str(error))
    except MemoryError:
        return Result(fault="The machine ran out of memory")
    except Exception as error:
        return Result(fault=f"Posewright failed on it ({type(error).__name__}: {error})")
    warnings = dict.fromkeys(line for each in performances for line in each.warnings)
    return Result([each.clip for each in performances], list(warnings))
