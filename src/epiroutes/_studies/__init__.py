"""Studies that call the engines many times: sweeps and fits."""
