/* From the importer's time to the model's.
 *
 * An importer's clock has rounding errors. Added up step by step, or kept in single precision, it
 * drifts from the model's samples, until one step misses its sample and the next takes two. So the
 * model's time is the importer's less an offset, which takes up what rounding explains and no more.
 * With an exact importer the offset stays within the last digit. */

#define SINGLE_EPSILON 1.1920928955078125e-7
#define DOUBLE_EPSILON 2.220446049250313e-16

static int is_single(double value)
{
    return fabs(value) < 1e38 && (double)(float)value == value;
}

/* Whether every time so far fits single precision. */
static int counts_in_single(const double *w, double time)
{
    return w[SLOT_IMPORTER_IS_DOUBLE] == 0.0 && is_single(time);
}

/* How far from the end of its last step the importer may begin the next. */
static double time_tolerance(const double *w, double time, double step)
{
    const double size = fabs(time) + fabs(step), epsilon = counts_in_single(w, time) ? SINGLE_EPSILON : DOUBLE_EPSILON;
    return larger(larger(1e-3 * step, 4.0 * epsilon * size), smaller(3e-7 * size, 0.5 * step));
}

/* Notes a step of the importer's, and returns the model's time at its end. */
static double model_end(double *w, double time, double step)
{
    const double size = fabs(time) + step, gap = time - w[SLOT_IMPORTER_TIME];
    const int in_single = counts_in_single(w, time);
    double end, instant, period, miss, drift;
    if (in_single && fabs(gap) > 4.0 * DOUBLE_EPSILON * size && fabs(gap) <= 4.0 * SINGLE_EPSILON * size) {
        w[SLOT_IMPORTER_OFFSET] += gap;
    }
    w[SLOT_IMPORTER_IS_DOUBLE] = !in_single;
    w[SLOT_IMPORTER_TIME] = time + step;
    end = w[SLOT_IMPORTER_TIME] - w[SLOT_IMPORTER_OFFSET];

    if (MODEL.clocks_count && w[SLOT_NEXT_TICK] - end > 0.25 * step) return end;
    instant = nearest_periodic_instant(w, end, &period);
    if (period == 0.0 && is_single(step)) { /* delays, and conditions on the time, have no clock of their own */
        period = w[MODEL.step];
        instant = nearest_multiple(end, w[SLOT_START_TIME], period);
        if (fabs(end - instant) > SINGLE_EPSILON * period) return end;
    }
    miss = fabs(end - instant);
    if (!(miss <= 0.25 * smaller(step, period))) return end;
    /* In a period, the step may have been rounded to single precision, and each sum to double. */
    drift = SINGLE_EPSILON * larger(period, step) + DOUBLE_EPSILON * size * (2.0 + period / step);
    if (miss <= drift) w[SLOT_IMPORTER_OFFSET] = w[SLOT_IMPORTER_TIME] - instant;
    /* The rounding of the time itself does not add up, so it moves this end alone. */
    return miss <= drift || (in_single && miss <= SINGLE_EPSILON * size) ? instant : end;
}
