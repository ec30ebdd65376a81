"""The report: one HTML file that carries its figures, its scripts and its charting library, and so works offline.

`contents` lists the figures, `extracts` takes them from the views, `encoding` packs them as JSON, and `document` puts
the page together. The charts are drawn in the browser, by the scripts in `assets/`.
"""
