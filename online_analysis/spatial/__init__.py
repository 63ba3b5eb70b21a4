"""Grid-cell analysis as plain functions on arrays, in seconds, centimetres and degrees.

    trajectory = make_trajectory(t_s, x_cm, y_cm, heading_deg)     # .trajectory
    cell_map = rate_map(trajectory, spike_times_s)                 # .maps
    grid_score(cell_map)                                           # .grid
    analyze_cell(trajectory, spike_times_s).verdict                # .scores

A number that is undefined is NaN, until `scores` hands it on as None.
"""
