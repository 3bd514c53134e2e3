/* Look-ups in the arrays of tables. Among the reals, each follows its length, which is negative for an axis.
 * Generated code has this file too, so that an entry costs no call. */

/* Of an axis, the position of the last point that is not above `x`; of any other array, entry `x`. */
static inline double ramair_look_up(double array, double x)
{
    const double *values = model_reals + (int)array + 1;
    int count = (int)values[-1], first = 0;
    if (x != x) return x;
    if (count > 0) return values[x > 0.0 && x < count ? (int)x : 0];
    for (count = -count; count > 1; count -= count / 2) {
        first += values[first + count / 2] <= x ? count / 2 : 0;
    }
    return first;
}
