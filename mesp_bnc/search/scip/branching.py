"""Makes SCIP nodes of the regions that the node solver left open."""

from typing import Any

from pyscipopt import SCIP_RESULT, Branchrule

from mesp_bnc.search.scip.ledger import Ledger
from mesp_bnc.search.scip.model import Program, guarded


class RegionBranching(Branchrule):
    """A node's fixings stay in its region: no LP would read them from SCIP's bounds."""

    def __init__(self, program: Program, ledger: Ledger) -> None:
        self.program, self.ledger = program, ledger
        program.model.includeBranchrule(self, "interaction", "by interaction", 10_000_000, -1, 1.0)

    @guarded(SCIP_RESULT.CUTOFF)
    def branchexecps(self, *_: Any) -> Any:
        regions, self.ledger.unplaced = self.ledger.unplaced, []
        for region in regions:
            bound = -region.bound / self.program.unit
            child = self.model.createChild(-bound, bound)  # a dive takes the highest bound first
            self.ledger.by_node[child.getNumber()] = region
            self.model.updateNodeLowerbound(child, bound)
        return SCIP_RESULT.BRANCHED if regions else SCIP_RESULT.CUTOFF

    branchexeclp = branchexecext = branchexecps
