"""The demo patient's rhythms by name, apart from their making so that --help needs no NumPy."""

SINUS = "sinus"
RHYTHMS = (
    SINUS,
    *("vt", "nsvt", "vf", "asystole", "pause"),
    *("af", "flutter", "svt"),
    *("wenckebach", "mobitz_2", "block_2_to_1", "complete_block"),
    *("long_pr", "wide_qrs", "long_qt", "st", "swapped_arms"),
    *("paced_atrial", "paced_ventricular", "paced_dual"),
    *("no_capture", "no_sensing", "no_output", "vt_under_spikes"),
    "noise",
)
