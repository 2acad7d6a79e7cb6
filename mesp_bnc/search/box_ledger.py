"""A part's search by boxes: which are open or lent, and whether it is worth going on with."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from mesp_bnc.search.boxes import Boxes
from mesp_bnc.search.race import TRIAL_SHARE, TRUST

WORK_BEFORE_TRIAL = 3e5
FIRST_TRIAL, LONGEST_TRIAL = 1.5e5, 4e6  # of work
FIRST_SAMPLE, LARGEST_SAMPLE = 12, 50_000  # a trial that follows every box grows no longer

CAUTION = 2.0  # most forecasts fall short, since the rare large boxes are missed
FAR_BEHIND = 30.0  # times the rival's forecast: no better trial would change the decision


@dataclass(frozen=True)
class Turn:
    """A task's job, and then its result. It is a trial for a forecast if it has a ``sample``."""

    boxes: Boxes | None  # None if the row is still to be made; in a result, if the search must stand aside
    sample: int = 0
    forecast: float = math.nan


@dataclass
class BoxLedger:
    queued: Boxes | None = None
    lent: dict[int, Turn] = field(default_factory=dict)  # by the number of the loan
    forecast: float = math.nan
    work: float = 0.0
    trial_work: float = 0.0
    next_trial: float = FIRST_TRIAL  # the work that it needs
    sample: int = FIRST_SAMPLE

    @property
    def open(self) -> Boxes | None:
        lent = [turn.boxes.ranges for turn in self.lent.values() if turn.boxes and not turn.sample]
        return self.queued and replace(self.queued, ranges=np.concatenate([self.queued.ranges, *lent]))

    @property
    def done(self) -> bool:
        is_searching = any(not turn.sample for turn in self.lent.values())
        return self.queued is not None and not len(self.queued.ranges) and not is_searching

    def work_left(self) -> float:
        return math.inf if math.isnan(self.forecast) else max(CAUTION * self.forecast - self.work, self.work)

    def lend(
        self, number: int, rival_work: float, rival_left: float, slots: int, task_work: float
    ) -> tuple[Turn, float] | None:
        """A turn, with the most work that it may do. The rivals are the tree and the sweep."""
        if budget := self._trial_budget(rival_work, rival_left):
            self.lent[number] = Turn(self.queued, self.sample)
            return self.lent[number], budget
        left, queued = self.work_left(), self.queued
        is_ahead = left <= max(rival_left, rival_work) and self.work + left <= CAUTION * TRUST * rival_work
        if not (is_ahead and queued and len(queued.ranges)):
            return None
        is_taken = np.arange(len(queued.ranges))[::-1] % slots == 0  # some small ones and some large
        self.queued = replace(queued, ranges=queued.ranges[~is_taken])
        self.lent[number] = Turn(replace(queued, ranges=queued.ranges[is_taken]))
        return self.lent[number], task_work

    def take_back(self, number: int) -> None:
        if not (turn := self.lent.pop(number)).sample:
            self._queue(turn)

    def settle(self, number: int, result: Turn, work: float) -> None:
        if result.boxes is None:
            self.take_back(number)
            self.forecast = math.inf
        elif self.lent.pop(number).sample:
            self.queued = self.queued or result.boxes
            self._note_trial(result.forecast, work)
        else:
            self._queue(result)
            self.work += work

    def _queue(self, turn: Turn) -> None:
        assert self.queued and turn.boxes
        self.queued = replace(self.queued, ranges=np.concatenate([self.queued.ranges, turn.boxes.ranges]))

    def _trial_budget(self, rival_work: float, rival_left: float) -> float:
        """Trials get a small share of all the work that is expected, and never more than the rivals had."""
        is_settled = self.forecast == math.inf or self.forecast > FAR_BEHIND * max(rival_left, rival_work)
        is_settled |= self.work_left() <= 4 * self.next_trial or self.sample > LARGEST_SAMPLE
        is_running = any(turn.sample for turn in self.lent.values())
        if is_settled or is_running or rival_work < WORK_BEFORE_TRIAL or self.next_trial > LONGEST_TRIAL:
            return 0.0
        expected = rival_work + self.work + min(rival_left, self.work_left())
        allowed = min(TRIAL_SHARE * expected, rival_work) - self.trial_work
        return min(allowed, LONGEST_TRIAL) if allowed >= self.next_trial else 0.0

    def _note_trial(self, forecast: float, work: float) -> None:
        self.trial_work, self.next_trial = self.trial_work + work, max(2 * work, FIRST_TRIAL)
        if not math.isnan(forecast):
            self.forecast = forecast if math.isnan(self.forecast) else (self.forecast + 2 * forecast) / 3
            self.sample *= 2
        elif math.isnan(self.forecast) and self.next_trial > LONGEST_TRIAL / 2 and self.sample > 1:
            # Among many candidates each box is dear, and a rough forecast is better than none.
            self.next_trial, self.sample = LONGEST_TRIAL / 2, self.sample // 2
