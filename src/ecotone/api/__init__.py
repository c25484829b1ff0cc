"""The public functions that join the layers: loading, saving, plotting, studies and reruns."""
