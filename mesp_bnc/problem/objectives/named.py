"""The objectives, by name."""

from mesp_bnc.problem.objectives.design import Design
from mesp_bnc.problem.objectives.information import MutualInformation
from mesp_bnc.problem.objectives.logdet import LogDet
from mesp_bnc.problem.objectives.protocol import Objective
from mesp_bnc.problem.objectives.trace import Trace

OBJECTIVES: dict[str, Objective] = {
    objective.name: objective for objective in (LogDet(), Trace(), MutualInformation(), Design())
}
