/* The instants at which a step must end: samples, slow partitions' turns, and delayed changes. Each is
 * computed from a count, never by adding up periods, so that none drifts. */

#define MOST_TICKS_IN_A_STEP 1e4

/* Instants that differ by rounding alone must not split a step. */
static void set_slack(double *w, double step)
{
    const double shortest = smaller(step, w[MODEL.step]);
    w[SLOT_SLACK] = smaller(larger(1e-9 * shortest, 1e-9 * fabs(w[SLOT_TIME])), 1e-2 * shortest);
}

static double clock_instant(const double *w, const Clock *clock)
{
    return w[clock->start] + w[clock->count] * w[clock->period];
}

static double turn_instant(const double *w, const Partition *part)
{
    return w[SLOT_START_TIME] + w[part->status + STATUS_TICKS] * own_step(w, part);
}

static double nearest_multiple(double time, double start, double period)
{
    return start + floor((time - start) / period + 0.5) * period;
}

static void keep_nearer(double time, double start, double period, double *instant, double *its_period)
{
    const double candidate = nearest_multiple(time, start, period);
    if (!(fabs(candidate - time) < fabs(*instant - time))) return;
    *instant = candidate;
    *its_period = period;
}

/* The sample or slow partition's turn that is nearest to `time`. Without any, `*period` is 0. */
static double nearest_periodic_instant(const double *w, double time, double *period)
{
    double instant = HUGE_VAL;
    int i;
    *period = 0.0;
    for (i = 0; i < MODEL.clocks_count; i++) {
        keep_nearer(time, w[MODEL.clocks[i].start], w[MODEL.clocks[i].period], &instant, period);
    }
    for (i = 1; i < MODEL.partitions_count; i++) {
        const Partition *part = MODEL.partitions + i;
        if (part->is_slow) keep_nearer(time, w[SLOT_START_TIME], own_step(w, part), &instant, period);
    }
    return instant;
}

static int start_clocks(Solver *m)
{
    double *w = m->w;
    int i;
    for (i = 0; i < MODEL.clocks_count; i++) {
        const Clock *clock = MODEL.clocks + i;
        const double elapsed = w[SLOT_TIME] - w[SLOT_SLACK] - w[clock->start];
        w[clock->count] = larger(clock->has_start ? 0.0 : -HUGE_VAL, ceil(elapsed / w[clock->period]));
        w[clock->tick] = 0.0;
        if (!MODEL.tolerance && w[clock->period] * MOST_TICKS_IN_A_STEP < w[MODEL.step]) {
            return fail(m, "the period of ", clock->name, " is far shorter than the solver's step");
        }
    }
    return 1;
}

/* Raises the flag of each clock that is due. */
static void raise_ticks(double *w)
{
    int i;
    for (i = 0; i < MODEL.clocks_count; i++) {
        const Clock *clock = MODEL.clocks + i;
        const double slack = smaller(w[SLOT_SLACK], 0.25 * w[clock->period]);
        if (clock_instant(w, clock) <= w[SLOT_TIME] + slack) {
            w[clock->tick] = 1.0;
            w[clock->count] += 1.0;
        }
    }
}

static void lower_ticks(double *w)
{
    int i;
    for (i = 0; i < MODEL.clocks_count; i++) w[MODEL.clocks[i].tick] = 0.0;
}

static int turn_slow_partitions(Solver *m)
{
    int i;
    for (i = 1; i < MODEL.partitions_count; i++) {
        const Partition *part = MODEL.partitions + i;
        const int due = turn_instant(m->w, part) <= m->w[SLOT_TIME] + m->w[SLOT_SLACK];
        if (part->is_slow && due && !turn_slow_partition(m, part)) return 0;
    }
    return 1;
}

static void plan_next_tick(double *w)
{
    double next = HUGE_VAL;
    int i;
    for (i = 0; i < MODEL.clocks_count; i++) next = smaller(next, clock_instant(w, MODEL.clocks + i));
    for (i = 0; i < MODEL.delays_count; i++) next = smaller(next, next_release(w, MODEL.delays + i));
    for (i = 1; i < MODEL.partitions_count; i++) {
        if (MODEL.partitions[i].is_slow) next = smaller(next, turn_instant(w, MODEL.partitions + i));
    }
    w[SLOT_NEXT_TICK] = next;
}
