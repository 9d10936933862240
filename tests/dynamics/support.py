import pandas as pd


def dated(frame, column, shift):
    """The same unit's value so many periods later, by a join on the calendar."""
    wanted = pd.MultiIndex.from_arrays([frame["unit"], frame["time"] + shift])
    return frame.set_index(["unit", "time"])[column].reindex(wanted).to_numpy()
