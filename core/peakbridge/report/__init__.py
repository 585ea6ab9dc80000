"""The HTML report of a harmonization or of one of its steps, and an alignment's plots.

```python
Path("report.html").write_text(html_report(result), encoding="utf-8")
Path("curve.svg").write_bytes(plot(result, "rt-curve"))
```
"""

from peakbridge.report.figures import ImageFormat
from peakbridge.report.page import html_report
from peakbridge.report.plots import PlotName, plot

__all__ = ["ImageFormat", "PlotName", "html_report", "plot"]
