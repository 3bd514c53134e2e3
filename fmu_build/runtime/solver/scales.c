/* What the real-time solver measures errors against: the range through which each state has moved. */

/* A state that hardly moves has a scale all the same. */
#define LEAST_SHARE_OF_SIZE 1e-4
#define LEAST_SHARE_OF_PEERS 1e-3 /* of the widest range among states of its unit, or else of its name */
#define LEAST_SCALE (500.0 * ROUNDING)

/* Takes the present states into the ranges. Between calls the scales lag, which only makes errors
 * look larger. Leaves the widest range of each set of peers in A. */
static void update_scales(double *w, const Partition *part)
{
    const double *x = w + part->states, *nominals = REALS(part->nominals);
    const int *peers = INTEGERS(part->peers), *has_nominal = INTEGERS(part->has_nominal);
    double *low = VECTOR(LOW), *high = VECTOR(HIGH), *widest = VECTOR(A);
    int i;
    for (i = 0; i < part->size; i++) widest[i] = 0.0;
    for (i = 0; i < part->size; i++) {
        const double before = high[i] - low[i];
        low[i] = smaller(low[i], x[i]);
        high[i] = larger(high[i], x[i]);
        if (nominals[i] < HUGE_VAL) widest[peers[i]] = larger(widest[peers[i]], high[i] - low[i]);
        if (!has_nominal[i] && before > ROUNDING && high[i] - low[i] < 1.05 * before) {
            VECTOR(SIZE)[i] = smaller(nominals[i], larger(larger(-low[i], high[i]), LEAST_SHARE_OF_PEERS * widest[peers[i]]));
        }
    }
    for (i = 0; i < part->size; i++) {
        const double size = larger(larger(-low[i], high[i]), has_nominal[i] ? nominals[i] : 0.0);
        const double least = larger(LEAST_SHARE_OF_SIZE * size, LEAST_SHARE_OF_PEERS * widest[peers[i]]);
        VECTOR(WEIGHT)[i] = 1.0 / larger(high[i] - low[i], larger(least, LEAST_SCALE));
    }
    w[part->status + STATUS_SCALE_AGE] = 0.0;
}

static void start_scales(double *w, const Partition *part)
{
    int i;
    for (i = 0; i < part->size; i++) {
        VECTOR(LOW)[i] = VECTOR(HIGH)[i] = w[part->states + i];
        VECTOR(SIZE)[i] = REALS(part->nominals)[i];
    }
    update_scales(w, part);
}

/* The largest entry relative to its state's scale, and which that is. */
static double scaled_norm(const double *w, const Partition *part, const double *values, int *worst)
{
    const double *weights = VECTOR(WEIGHT);
    double norm = 0.0;
    int i;
    *worst = 0;
    for (i = 0; i < part->size; i++) {
        if (fabs(values[i]) * weights[i] > norm) {
            norm = fabs(values[i]) * weights[i];
            *worst = i;
        }
    }
    return norm;
}

/* Likewise for the error of a step that has yet to be accepted, whose end counts towards the range.
 * A state that leaves its range at a rising rate will go much further. One that is near zero has a
 * finer scale: a creeping speed may set a position, or the instant at which a body sticks. */
static double step_norm(const double *w, const Partition *part, const double *values, double h)
{
    double norm = 0.0;
    int i;
    for (i = 0; i < part->size; i++) {
        const double x = w[part->states + i], range = larger(VECTOR(HIGH)[i], x) - smaller(VECTOR(LOW)[i], x);
        const double weight = VECTOR(WEIGHT)[i], change = x - VECTOR(X0)[i];
        const int takes_off = range > 1.05 * (VECTOR(HIGH)[i] - VECTOR(LOW)[i]) && fabs(change) > 1.02 * h * fabs(VECTOR(F0)[i]);
        const double scale = larger(takes_off ? 100.0 * range : range, 1.0 / weight);
        const double near_zero = takes_off ? scale : 0.02 * scale + 10.0 * larger(fabs(x), fabs(VECTOR(X0)[i]));
        norm = larger(norm, fabs(values[i]) / smaller(scale, larger(near_zero, LEAST_SCALE)));
    }
    return norm;
}
