"""How a run is shown: live progress, and the summary as text, HTML or JSON."""
