"""The modules and names under which release 0.2 pickled results and tunings."""

from swarmkit._support.former_names import keep_names
from swarmkit.study import _published, _records
from swarmkit.study._analysis import data, statistics
from swarmkit.study._store import plan
from swarmkit.study._tuning.contributions import Contribution

keep_names("swarmkit.study._trial", Run=_records.Run)
keep_names("swarmkit.study._findings", Failure=data.Failure, Findings=data.StudyData)
keep_names("swarmkit.study._statistics", Statistics=statistics.Statistics, Test=statistics.Test)
keep_names("swarmkit.study._plan", Case=plan.Case, Plan=plan.Plan)
keep_names("swarmkit.study._plan", Imported=_published.Imported, Published=_published.Published)
keep_names("swarmkit.study._tuning.credit", Credit=Contribution)
