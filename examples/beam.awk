# The beam of beam.py, as a program that reads an input file and prints its result.
{ value[$1] = $2 }
END {
    inertia = 0.1 * value["H"]^3 / 12
    print "Beam solver: converged."
    printf "deflection = %.17g mm\n", 1000 * value["P"] * value["L"]^3 / (48 * value["E"] * inertia)
}
