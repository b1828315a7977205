"""From a config to the jobs of a run, and the files that they write."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from hpafem.base.exceptions import InputError
from verification.framework import config as configuration
from verification.framework.claim import Claim, Section
from verification.framework.discovery import discover
from verification.framework.experiment import Case, Experiment, case_label
from verification.framework.kernels import kernel_digest
from verification.framework.provenance import commit
from verification.framework.sources import ROOT, digest, source_files


@dataclass(frozen=True)
class Plan:
    """What a run does. It holds names and plain values only, so that it can be sent to a job.

    `jobs[experiment][key]` lists a job's cases. The key is a digest of all that decides their
    rows, and names the output: changed work has no file yet, and unchanged work is never redone.
    `figures[name]` lists the experiments that a figure reads, and `controls[claim]` is the key of
    the job that runs a claim's negative controls.

    Tables, figures and the report have fixed names, so each has a stamp among its inputs: a file
    named by such a digest. A new stamp outdates them, with or without Snakemake's own records.
    """

    config: dict[str, Any]
    entries: list[str]
    jobs: dict[str, dict[str, list[Case]]]
    figures: dict[str, list[str]]
    controls: dict[str, str]

    def path(self, name: str) -> str:
        return str(Path(self.config["results"], name))

    def case_files(self, experiment: str) -> list[str]:
        return [self.path(f"cases/{experiment}/{key}.json") for key in self.jobs[experiment]]

    def control_files(self) -> list[str]:
        return [self.path(f"controls/{claim}/{key}.json") for claim, key in self.controls.items()]

    def table_files(self, figure: str | None = None) -> list[str]:
        """The tables that a figure reads, or all of them."""
        names = self.jobs if figure is None else self.figures[figure]
        return [self.path(f"tables/{name}.json") for name in names]

    def export_files(self) -> list[str]:
        return [self.path(f"report/tables/{name}.csv") for name in self.jobs]

    def caption_files(self) -> list[str]:
        return [self.path(f"captions/{name}.json") for name in self.figures]

    def picture_files(self) -> list[str]:
        stems = (self.path(f"report/figures/{name}") for name in self.figures)
        return [stem + suffix for stem in stems for suffix in (".pdf", ".png")]

    def table_stamp(self, experiment: str) -> str:
        code = source_files("verification.framework.storage", "verification.framework.experiment")
        return self._stamp(f"table-{experiment}", digest(code, list(self.jobs[experiment])))

    def figure_stamp(self, figure: str) -> str:
        code = source_files(f"paper_figures.{figure}")
        tables = [list(self.jobs[name]) for name in self.figures[figure]]
        return self._stamp(f"figure-{figure}", digest(code, version("matplotlib"), tables))

    def report_stamp(self) -> str:
        modules = [*sorted(set(discover().homes.values())), "verification.framework.tasks"]
        templates = sorted(Path(__file__).with_name("templates").iterdir())
        code = [*source_files(*modules), *templates]
        tables = [list(keys) for keys in self.jobs.values()]
        return self._stamp("report", digest(code, self.config, commit(), tables, self.controls))

    def stamps(self) -> list[str]:
        tables, figures = map(self.table_stamp, self.jobs), map(self.figure_stamp, self.figures)
        return [*tables, *figures, self.report_stamp()]

    def _stamp(self, product: str, key: str) -> str:
        return self.path(f".stamps/{product}/{key}")


def make_plan(overrides: Mapping[str, Any], config_files: Sequence[Path] = ()) -> Plan:
    suite = discover()
    config = configuration.load(overrides, config_files, suite.experiments)
    known: dict[str, Claim | Section] = {**suite.claims, **suite.sections}
    for name in config["only"]:
        if name not in known:
            raise InputError(f"config only: unknown id {name!r}; valid ids: {', '.join(known)}")
    entries = [name for name in known if name in (config["only"] or known)]
    needed = {x.name: x for name in entries for x in known[name].experiments}
    figures: dict[str, list[str]] = {}
    for entry in (known[name] for name in entries):
        for figure in entry.figures:
            if not (ROOT / "paper_figures" / f"{figure}.py").is_file():
                raise InputError(f"{entry.id}: there is no paper_figures/{figure}.py")
            read = {experiment.name for experiment in entry.experiments}
            figures[figure] = sorted(read.union(figures.get(figure, ())))
    jobs = {name: _jobs(x, suite.homes[x], config) for name, x in sorted(needed.items())}
    claims = (x for x in suite.claims.values() if x.id in entries and config["controls"])
    controls = {x.id: _control_key(x, suite.homes[x]) for x in claims if x.controls}
    return Plan(config, entries, jobs, figures, controls)


def _libraries() -> list[str]:
    return [version("numpy"), version("scipy"), kernel_digest()]


def _control_key(claim: Claim, home: str) -> str:
    """The cases and the bugs are in the code, and the seed is fixed."""
    return digest(source_files(home, "verification.framework.controls"), _libraries(), claim.id)


def _jobs(experiment: Experiment, home: str, config: Mapping[str, Any]) -> dict[str, list[Case]]:
    configuration.check_settings(config, experiment)
    settings = config.get(experiment.name, {}) | {x: config[x] for x in configuration.FILE_LISTS}
    try:
        cases = list({case_label(case): case for case in experiment.cases(settings)}.values())
    except InputError as error:
        raise InputError(f"config {experiment.name}: {error}") from error
    code = digest(source_files(home), _libraries(), config["seed"], config["limit_factor"])
    size = experiment.cases_per_job
    batches = (cases[start : start + size] for start in range(0, len(cases), size))
    return {digest(_files(batch), code, [*map(case_label, batch)]): batch for batch in batches}


def _files(value: Any) -> Iterator[Path]:
    """The files that a case names, and the meshes that its problem files name."""
    if isinstance(value, Path):
        yield value
        if value.suffix.lower() == ".toml":
            text = value.read_bytes().replace(b"\0", b"").decode(errors="replace")  # UTF-16 too
            for name in text.replace("'", '"').split('"'):
                if name.lower().endswith(".msh") and (value.parent / name).is_file():
                    yield value.parent / name
    elif isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _files(item)
