# A stand-in for an experiment: x − sin 3x + 1, with noise of up to ±0.7.
#
#     surefoot create examples/curve.json
#     surefoot run curve -- awk -f examples/curve.awk
BEGIN {
    x = ENVIRON["SUREFOOT_POINT_X"]
    srand(ENVIRON["SUREFOOT_TRIAL"])
    print x - sin(3 * x) + 1 + 1.4 * (rand() - 0.5)
}
