"""The published method of metabCombiner (Habra et al., Anal. Chem. 2021, 93:5028), stage by stage.

Each stage takes its section of `ClassicParams`, or a mapping of it, and changes none of its inputs:

```python
candidates = group_features(x, y, {"binGap": 0.0075})
fit = fit_rt_model(select_anchors(candidates))
scored = score_pairs(candidates, fit.model.curve, {"B": 15})
matches = reduce_pairs(scored)
```

Any function from X's RTs to Y's can stand in for `fit.model.curve`.
"""

from peakbridge.alignment.classic.anchors import Anchors, select_anchors
from peakbridge.alignment.classic.filtering import with_default_filters
from peakbridge.alignment.classic.grouping import Candidates, group_features
from peakbridge.alignment.classic.labelling import label_pairs, reduce_pairs
from peakbridge.alignment.classic.rt_fit import RtFit, fit_rt_model
from peakbridge.alignment.classic.scoring import ScoredPairs, score_pairs
from peakbridge.alignment.classic.weight_search import search_weights
from peakbridge.alignment.params.classic import ClassicParams
from peakbridge.alignment.results.classic_model import ClassicModel

__all__ = [
    "Anchors",
    "Candidates",
    "ClassicModel",
    "ClassicParams",
    "RtFit",
    "ScoredPairs",
    "fit_rt_model",
    "group_features",
    "label_pairs",
    "reduce_pairs",
    "score_pairs",
    "search_weights",
    "select_anchors",
    "with_default_filters",
]
