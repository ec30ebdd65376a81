"""Carries out a plan, period by period."""

from concurrent.futures import ThreadPoolExecutor

from popaccounts.errors import RunError
from popaccounts.service.conversion import given_knowns
from popaccounts.service.life_tables import LifeTables
from popaccounts.service.period import PeriodSolver, Progress
from popaccounts.service.projection import Projector
from popaccounts.service.unestimated import given_rates, load_accounts
from popaccounts.store.recorder import Recorder
from popaccounts.store.runs import first_accounts
from popaccounts.store.studies import StoredStudy
from popaccounts.study.planning.plan import PeriodPlan, Plan


class Execution:
    """Each period is one call, so that its cells are freed before the next begins."""

    def __init__(self, stored: StoredStudy, plan: Plan, recorder: Recorder, progress: Progress) -> None:
        self._stored, self._plan, self._recorder, self._progress = stored, plan, recorder, progress
        self._firsts, self._projector = first_accounts(plan), Projector(plan)
        self._life_tables = LifeTables(plan, recorder, self._firsts)
        # One thread for the whole run: the memory that a thread has freed is not reused by the next.
        self._worker = ThreadPoolExecutor(1)

    def run(self) -> None:
        plan, recorder = self._plan, self._recorder
        solve = {"life_table": self._from_rates, "given": self._as_given}.get(plan.model, self._estimate)
        try:
            for period in plan.periods:
                if len(plan.periods) > 1:
                    recorder.release_memory()
                solve(period)
        except RunError as error:
            recorder.end(failure=str(error))
            raise RunError(f"Run {recorder.run_id} failed. {error}") from None
        finally:
            self._worker.shutdown()
        recorder.end()

    def _from_rates(self, period: PeriodPlan) -> None:
        self._life_tables.add(period, given_rates(self._stored, period, self._plan.settings))

    def _as_given(self, period: PeriodPlan) -> None:
        accounts = load_accounts(self._stored, period, self._recorder, self._firsts[period.period.start])
        self._life_tables.add_accounts(period, accounts)

    def _estimate(self, period: PeriodPlan) -> None:
        settings, first = self._plan.settings, self._firsts[period.period.start]
        knowns, findings = given_knowns(self._stored, period, settings)
        if period.kind != "historical":
            knowns, more = self._projector.complete(period, knowns)
            findings += more
        solver = PeriodSolver(
            self._stored, settings.history, period, self._recorder, first, self._progress, self._worker
        )
        accounts = solver.solve(knowns, findings)
        self._projector.remember(period, accounts)
        self._life_tables.add_accounts(period, accounts)
