from hpafem.base.exceptions import InputError
from verification.framework import events, processes, tasks
from verification.framework.discovery import discover
from verification.framework.kernels import kernel_digest
from verification.framework.plan import make_plan
from verification.framework.processes import run_task


def or_exit(function, *arguments):
    """Bad input ends the run with one line and no traceback."""
    try:
        return function(*arguments)
    except InputError as error:
        events.tell(cause=f"error: {error}")
        sys.exit(f"error: {error}")


def conclude(failures, page, log):
    events.tell(report=str(Path(page).parent.absolute()))
    text = Path(failures).read_text(encoding="utf-8")
    Path(log).write_text(text, encoding="utf-8")
    if text:
        raise WorkflowError(f"{text}The report is {Path(page).absolute()}")


plan = or_exit(make_plan, config, [Path(path) for path in workflow.configfiles])
logger.addHandler(events.Relay())
or_exit(processes.prepare_jobs, not workflow.remote_exec)
if workflow.remote_exec:
    processes.use_private_compile_cache(plan.path(".numba"))
