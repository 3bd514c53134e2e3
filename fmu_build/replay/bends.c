/* Marks the values at which a variable bends, as `_bends` of workbench/running/between_rows.py does.
 * Each of the samples has the time and then `count` values. */
FMI2_Export void mark_bends(const double *samples, size_t length, size_t count, double bend, double rounding,
                            unsigned char *marks)
{
    const size_t stride = count + 1;
    size_t i, k;
    for (k = 1; k + 1 < length; k++) {
        const double *now = samples + k * stride, *last = now - stride, *next = now + stride;
        const double before = now[0] - last[0], after = next[0] - now[0];
        const int moves_on = before > 0.0 && after > 0.0;
        for (i = 1; i <= count; i++) {
            const double rise = now[i] - last[i], next_rise = next[i] - now[i];
            int bends = 0;
            if (rise != 0.0 || next_rise != 0.0 || !moves_on) {
                const double slope = rise / before, next_slope = next_rise / after;
                const double least = bend * (fabs(next_slope) + fabs(slope)) + rounding * fabs(now[i]) / after;
                bends = !(fabs(next_slope - slope) <= least);
            }
            marks[k * count + i - 1] = (unsigned char)bends;
        }
    }
}
