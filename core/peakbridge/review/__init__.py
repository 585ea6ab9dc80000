"""A person's decisions on pairs, laid over a computed alignment.

```python
reviewed = apply_decisions(result, [{"action": "accept", "row_x": 12, "row_y": 40}])
```
"""

from peakbridge.alignment.params.decision import Decision
from peakbridge.alignment.review.reviewer import apply_decisions
from peakbridge.review.conflicts import list_conflicts
from peakbridge.review.edited_pairs import read_decisions

__all__ = ["Decision", "apply_decisions", "list_conflicts", "read_decisions"]
