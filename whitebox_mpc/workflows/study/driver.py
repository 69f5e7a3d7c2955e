"""Run batches of cases into a study's folder, on workers that stay from one batch to the next."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing
from functools import cached_property

from whitebox_mpc.scenario import to_toml
from whitebox_mpc.scenario.tables import Table
from whitebox_mpc.workflows.progress import Progress
from whitebox_mpc.workflows.study import dispatch
from whitebox_mpc.workflows.study.cases import Case, Cases, Outcome
from whitebox_mpc.workflows.study.dispatch import Unanswered
from whitebox_mpc.workflows.study.store import StudyFolder

#: Up to here, checking a batch is quicker than starting workers, and a finished one needs none.
_MOST_CHECKED_HERE = 500
_CHECKED_TOGETHER = 100


class Driver(ExitStack):
    """It only hands out and stores, since one driver serves all workers. Use it in a `with`."""

    def __init__(
        self,
        source: Cases,
        store: StudyFolder,
        jobs: int | None,
        scheduler: str | None,
        progress: Progress,
    ) -> None:
        super().__init__()
        self._source, self._store, self._progress = source, store, progress
        self._jobs, self._scheduler = jobs, scheduler
        #: Of all batches so far, whether they have ended or not.
        self.cases: list[Case] = []

    def run(
        self, variations: Iterable[Table], is_mine: Callable[[int], bool] = lambda position: True
    ) -> list[Case]:
        """Run those of a batch that the folder does not hold yet. Return all, in their order."""
        cases = self._checked(list(variations))
        self.cases += cases
        todo: dict[str, Case] = {}
        for position, case in enumerate(cases):
            if case.error:
                self._store.save(case, Outcome.failed(case.error))
            elif is_mine(position) and "figures" not in self._store.load(case):
                todo[case.id] = case
        if todo:
            self._execute(list(todo.values()), f"{len(todo)} of {len(cases)} cases to run")
        return cases

    @cached_property
    def _workers(self) -> dispatch.Workers:
        return self.enter_context(closing(dispatch.workers(self._jobs, self._scheduler)))

    def _checked(self, variations: list[Table]) -> list[Case]:
        if len(variations) <= _MOST_CHECKED_HERE:
            return list(map(self._source.check, variations))
        size, stage = _CHECKED_TOGETHER, f"{len(variations)} cases to check"
        lots = [variations[start : start + size] for start in range(0, len(variations), size)]
        checked: dict[int, list[Case]] = {}
        answers = dispatch.answers(self._workers, map(self._source.checking, lots))
        with closing(answers):
            self._progress(stage, 0)
            for place, answer in answers:
                found = None if isinstance(answer, Unanswered) else answer
                checked[place] = self._source.confirm(lots[place], found)
                self._progress(stage, len(checked) / len(lots))
        return [case for place in range(len(lots)) for case in checked[place]]

    def _execute(self, cases: list[Case], stage: str) -> None:
        threads = self._workers.threads_each(len(cases))
        calls = (self._source.running(case, threads) for case in cases)
        with closing(dispatch.answers(self._workers, calls)) as answers:
            self._progress(stage, 0)
            for count, (place, answer) in enumerate(answers, 1):
                case = cases[place]
                outcome = Outcome.failed(answer.cause) if isinstance(answer, Unanswered) else answer
                if not outcome.scenario_toml:  # the user needs it to repeat the failure
                    scenario = self._source.scenario(case.variation)
                    outcome = outcome._replace(scenario_toml=to_toml(scenario))
                self._store.save(case, outcome)
                self._progress(stage, count / len(cases))
