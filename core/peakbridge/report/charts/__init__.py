"""Charts as SVG, and as PNG made from it. This package knows nothing of alignments.

A plot is a `Chart` of `Panel`s, each with two axes and its `marks`. `drawing` lays it out.
"""
