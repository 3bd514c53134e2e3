/* How far the values that one partition holds of the others move while it holds them.
 *
 * A value's drift is its mean distance from where it was at the exchange, with the sign of its mean
 * offset. So a pulse or a ripple between two exchanges counts. A partition whose values drift enough
 * to matter is "stirred" for a few exchanges, and the error of the coupling is then estimated. */

#define STIRRING 2.5e-3 /* of a scale */

enum { NOTE_STIRRED_UNTIL, NOTE_IS_PROBE_DUE, NOTE_IS_CARRYING, COUPLING_NOTES };
#define NOTE(name) w[part->coupling + NOTE_##name]

enum {
    COUPLING_START, /* the states at the last exchange */
    COUPLING_DRIFT,
    COUPLING_SPREAD,     /* the drift without its sign, while both are being summed */
    COUPLING_RATE_START, /* by how much the coupling spoils the rates, at both ends of an exchange */
    COUPLING_RATE_END,
    COUPLING_ERROR,
    COUPLING_MEAN_ERROR,
    COUPLING_SEEN, /* the states as the others see them, during a probe */
    COUPLING_VECTORS
};
#define COUPLING(name) (w + part->coupling + COUPLING_NOTES + COUPLING_##name * part->size)

enum { SAMPLE_TAKEN, SAMPLE_DRIFT, SAMPLE_SPREAD, SAMPLE_LOW, SAMPLE_HIGH, SAMPLE_VECTORS };
#define SAMPLE(name) (w + part->sample_work + SAMPLE_##name * part->sample_count)

enum { HOLD_EARLIER, HOLD_ERROR, HOLD_SEEN, HOLD_VECTORS };
#define HOLD(name) (w + part->hold_work + HOLD_##name * part->hold_count)

/* A slow partition's own copy of its samples. */
#define SAMPLES (w + part->time + 1)

/* The time between exchanges with the slowest partition. `span` is the solver's present step. */
static double longest_exchange(const double *w, double span)
{
    return MODEL.partitions[1].is_slow ? own_step(w, MODEL.partitions + 1) : span;
}

static void stir(double *w, const Partition *part, double span)
{
    NOTE(STIRRED_UNTIL) = w[SLOT_TIME] + 4.5 * (part->is_slow ? own_step(w, part) : span);
}

/* Whether any of the slow partitions is stirred, or any of the others. */
static int is_stirred(const double *w, int is_slow)
{
    const Partition *part;
    for (part = MODEL.partitions; part < MODEL.partitions + MODEL.partitions_count; part++) {
        if (part->is_slow == is_slow && w[SLOT_TIME] < NOTE(STIRRED_UNTIL)) return 1;
    }
    return 0;
}

static void start_coupling(double *w, const Partition *part)
{
    clear(w + part->coupling, COUPLING_NOTES + COUPLING_VECTORS * part->size);
    NOTE(STIRRED_UNTIL) = -HUGE_VAL;
    if (!part->is_slow) return;
    clear(HOLD(ERROR), part->hold_count);
    copy(SAMPLE(LOW), SAMPLE(TAKEN), part->sample_count);
    copy(SAMPLE(HIGH), SAMPLE(TAKEN), part->sample_count);
}

/* The three that follow are for a partition that is not slow. */

static void open_drift(double *w, const Partition *part)
{
    int k;
    for (k = 0; k < part->shared_count; k++) {
        const int i = INTEGERS(part->shared)[k];
        COUPLING(START)[i] = w[part->states + i];
        COUPLING(DRIFT)[i] = COUPLING(SPREAD)[i] = 0.0;
    }
}

/* Adds the step just taken, which is this share of the exchange. */
static void add_to_drift(double *w, const Partition *part, double share)
{
    int k;
    for (k = 0; k < part->shared_count; k++) {
        const int i = INTEGERS(part->shared)[k];
        const double offset = share * (0.5 * (VECTOR(X0)[i] + w[part->states + i]) - COUPLING(START)[i]);
        COUPLING(DRIFT)[i] += offset;
        COUPLING(SPREAD)[i] += fabs(offset);
    }
}

static void close_drift(double *w, const Partition *part, double span)
{
    int k;
    for (k = 0; k < part->shared_count; k++) {
        const int i = INTEGERS(part->shared)[k];
        COUPLING(DRIFT)[i] = copysign(COUPLING(SPREAD)[i], COUPLING(DRIFT)[i]);
        if (COUPLING(SPREAD)[i] * VECTOR(WEIGHT)[i] > STIRRING) stir(w, part, span);
    }
}

/* And these for a slow one. */

/* Its delay can drive an oscillation, while those of two others cancel around a loop. So less drift
 * counts in a value that returns through its range. */
static double slow_stirring(double value, double low, double high)
{
    return value > low && value < high ? 0.2 * STIRRING : STIRRING;
}

static void open_samples(double *w, const Partition *part)
{
    copy(SAMPLE(TAKEN), SAMPLES, part->sample_count);
    clear(SAMPLE(DRIFT), part->sample_count);
    clear(SAMPLE(SPREAD), part->sample_count);
}

/* Follows a step of the solver's own. */
static void watch_samples(double *w, const Partition *part, double h)
{
    const double share = h / own_step(w, part);
    int i;
    for (i = 0; i < part->sample_count; i++) {
        const double offset = share * (w[INTEGERS(part->sampled)[i]] - SAMPLE(TAKEN)[i]);
        SAMPLE(DRIFT)[i] += offset;
        SAMPLE(SPREAD)[i] += fabs(offset);
    }
}

/* At the end of its step, before it publishes. */
static void close_samples(double *w, const Partition *part)
{
    double *low = SAMPLE(LOW), *high = SAMPLE(HIGH);
    int i, any = 0;
    for (i = 0; i < part->sample_count; i++) {
        const double taken = SAMPLE(TAKEN)[i], spread = SAMPLE(SPREAD)[i];
        const double scale = larger(high[i] - low[i], LEAST_SHARE_OF_SIZE * fabs(taken) + LEAST_SCALE);
        any |= spread > slow_stirring(taken, low[i], high[i]) * scale;
        low[i] = smaller(low[i], taken);
        high[i] = larger(high[i], taken);
        SAMPLE(DRIFT)[i] = copysign(i < part->real_sample_count ? spread : ceil(spread - 1e-9), SAMPLE(DRIFT)[i]);
    }
    for (i = 0; i < part->size; i++) {
        COUPLING(DRIFT)[i] = 0.5 * (w[part->states + i] - VECTOR(X0)[i]);
        any |= fabs(COUPLING(DRIFT)[i]) * VECTOR(WEIGHT)[i] > slow_stirring(w[part->states + i], VECTOR(LOW)[i], VECTOR(HIGH)[i]);
    }
    for (i = 0; i < part->hold_count; i++) {
        const double earlier = HOLD(EARLIER)[i] = w[INTEGERS(part->holds)[i]];
        any |= !part->size && w[part->hold_values + i] != earlier; /* it may follow time alone */
    }
    if (any) stir(w, part, 0.0);
}
