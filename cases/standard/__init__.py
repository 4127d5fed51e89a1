"""Standard test problems with interactions, kinks, skew and unequal weights."""

# Named, not imported: a run loads only what it uses. In order of dimension.
STANDARD = {
    "four_branch": "cases.standard.analytic:FOUR_BRANCH",
    "ishigami": "cases.standard.analytic:ISHIGAMI",
    "genz_discontinuous": "cases.standard.products:GENZ_DISCONTINUOUS",
    "piston": "cases.standard.physical:PISTON",
    "damped_oscillator": "cases.standard.physical:DAMPED_OSCILLATOR",
    "borehole": "cases.standard.physical:BOREHOLE",
    "robot_arm": "cases.standard.physical:ROBOT_ARM",
    "sulfur": "cases.standard.physical:SULFUR",
    "wing_weight": "cases.standard.physical:WING_WEIGHT",
    "welch": "cases.standard.analytic:WELCH",
    "sobol_g": "cases.standard.products:SOBOL_G",
    "genz_oscillatory": "cases.standard.products:GENZ_OSCILLATORY",
    "asian_option": "cases.standard.analytic:ASIAN_OPTION",
    "rosenbrock": "cases.standard.analytic:ROSENBROCK",
    "genz_continuous": "cases.standard.products:GENZ_CONTINUOUS",
}
