"""Finding a feature in an alignment, and learning why it was or was not matched.

```python
found = find_features(result, mz=180.0634, ppm=5)
print(explain_feature(result, found["dataset"][0], found["row"][0]).explanation)
```
"""

from peakbridge.lookup.answer import FeatureAnswer
from peakbridge.lookup.explaining import explain_feature
from peakbridge.lookup.search import find_features

__all__ = ["FeatureAnswer", "explain_feature", "find_features"]
