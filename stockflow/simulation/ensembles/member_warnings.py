"""Warning of members whose numbers do not suit the model, such as a delay that a sweep makes too short for DT."""

from __future__ import annotations

import numpy as np

from stockflow.errors import warn
from stockflow.network.failed_searches import is_of_search
from stockflow.simulation.ensembles.design import Members
from stockflow.simulation.ensembles.job import Job
from stockflow.simulation.ensembles.variants import Variants, variants_of
from stockflow.simulation.model_warnings import trial_findings
from stockflow.simulation.runtime_checks import Findings

_MOST_TRIALS = 100


def warn_of_members(job: Job, members: Members, variants: Variants) -> None:
    """Looks at the run of each variant's first member, and at the start of those with a parameter's extremes."""
    checks = [check for variant in variants.each for check in variant.compiled.network.checks]
    if all(check.noted_element is not None for check in checks):
        return
    firsts = np.unique(variants.of_member, return_index=True)[1].tolist()
    columns = (members.columns[name].reshape(len(members), -1) for name in variants.data)
    ends = [int(pick(column)) // column.shape[1] for column in columns for pick in (np.argmin, np.argmax)]
    found: Findings = {}
    for member in list(dict.fromkeys(firsts + ends))[:_MOST_TRIALS]:
        overrides, options = members.overrides(member, job.scenarios), job.options_of(members.streams[member])
        for kind, finding in trial_findings(job.model, overrides, options, run=member in firsts).items():
            if not is_of_search(finding.message) and found.setdefault(kind, finding) is finding:
                warn(f"{finding.message} (member {member})")


def warn_of_failed_search(job: Job, members: Members, member: int) -> None:
    """Runs a member that failed once more, to say why, if that may have been `sf.root` or its kind."""
    if variants_of(job, members[np.array([member])]).each[0].compiled.network.notes:
        overrides, options = members.overrides(member, job.scenarios), job.options_of(members.streams[member])
        for finding in trial_findings(job.model, overrides, options).values():
            if is_of_search(finding.message):
                warn(f"{finding.message} (member {member})")
