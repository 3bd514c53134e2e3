/* Events: finding where in a step a condition became true, and acting on it. */

enum { LOCATING_ITERATIONS = 40, EVENT_ROUNDS = 32 };
#define LOCATING_TOLERANCE 1e-9 /* of the step */

static int has_risen(const double *w, int i)
{
    return w[MODEL.conditions + i] != 0.0 && w[MODEL.held_before + i] == 0.0;
}

static int any_has_risen(const double *w)
{
    int i;
    for (i = 0; i < MODEL.trigger_count; i++) {
        if (has_risen(w, i)) return 1;
    }
    return 0;
}

static int watch_at(Solver *m, double t, double h, double share)
{
    main_interpolate(m, h, share);
    m->w[SLOT_TIME] = t + share * h;
    set_delays(m, m->w[SLOT_TIME]);
    return run(m, MODEL.watch) && run(m, MODEL.measure);
}

/* By the secant rule, the earliest crossing between two instants, as a share of their distance. */
static double earliest_crossing(const double *early, const double *late)
{
    double share = HUGE_VAL;
    int i;
    for (i = 0; i < MODEL.trigger_count; i++) {
        if (early[i] <= 0.0 && late[i] >= 0.0 && early[i] < late[i]) {
            share = smaller(share, early[i] / (early[i] - late[i]));
        }
    }
    return share <= 1.0 ? share : 0.5;
}

/* Shortens the step just taken to the first instant at which a condition has risen. The bracket
 * follows the conditions themselves; their distances only guide it, by the Illinois rule. */
static int locate_event(Solver *m, double t, double *h)
{
    const int n = MODEL.trigger_count;
    double *w = m->w, *early = w + MODEL.held_before + n, *late = early + n;
    double low = 0.0, high = 1.0;
    int iteration, i, last_side = -1;

    run(m, MODEL.measure);
    for (i = 0; i < n; i++) late[i] = has_risen(w, i) ? w[MODEL.distances + i] : -1.0;
    if (!watch_at(m, t, *h, 0.0)) return 0;
    copy(early, w + MODEL.distances, n);
    for (iteration = 0; iteration < LOCATING_ITERATIONS && high - low > LOCATING_TOLERANCE; iteration++) {
        const double guess = iteration > 7 && iteration % 4 ? 0.5 : earliest_crossing(early, late);
        const double margin = 0.5 * LOCATING_TOLERANCE;
        const double share = smaller(larger(low + guess * (high - low), low + margin), high - margin);
        int risen;
        if (!watch_at(m, t, *h, share)) return 0;
        risen = any_has_risen(w);
        for (i = 0; i < n; i++) {
            if (risen == last_side) (risen ? early : late)[i] *= 0.5;
            (risen ? late : early)[i] = risen && !has_risen(w, i) ? -1.0 : w[MODEL.distances + i];
        }
        *(risen ? &high : &low) = share;
        last_side = risen;
    }
    if (high > 1.0 - 2.0 * LOCATING_TOLERANCE) high = 1.0;
    if (!watch_at(m, t, *h, high)) return 0;
    *h *= high;
    return 1;
}

static int resets_and_holds(const double *w, int i)
{
    return INTEGERS(MODEL.resets)[i] && w[MODEL.conditions + i] != 0.0;
}

/* After a bounce, a condition may cease to hold and hold again within one step. Looks for that early
 * in the step, and returns the share at which it does not hold; or 1, and then moves nothing. */
static double find_release(Solver *m, double t, double h)
{
    double *w = m->w, *suspects = w + MODEL.held_before + MODEL.trigger_count, share;
    int i, any = 0;
    for (i = 0; i < MODEL.trigger_count; i++) {
        suspects[i] = resets_and_holds(w, i) && w[MODEL.held_before + i] != 0.0;
        any |= suspects[i] != 0.0;
    }
    for (share = 1e-2; any && share > 1e-7; share *= 1e-2) {
        if (!watch_at(m, t, h, share) || any_has_risen(w)) continue;
        for (i = 0; i < MODEL.trigger_count; i++) {
            if (suspects[i] != 0.0 && w[MODEL.conditions + i] == 0.0) return share;
        }
    }
    if (any) watch_at(m, t, h, 1.0);
    return 1.0;
}

/* The first clause that has risen and assigns a state, or -1. */
static int risen_reset(const double *w)
{
    int i;
    for (i = 0; i < MODEL.trigger_count; i++) {
        if (resets_and_holds(w, i) && has_risen(w, i)) return i;
    }
    return -1;
}

/* A clause that acted late may not have brought its state back, and would then never act again. */
static int check_caught_up(Solver *m, int i)
{
    if (!run(m, MODEL.watch) || !run(m, MODEL.measure)) return 0;
    if (m->w[MODEL.conditions + i] == 0.0 || !(m->w[MODEL.distances + i] > 0.0)) return 1;
    return fail(m, "", TEXT(MODEL.trigger_names, i),
                " acts more often than the solver can follow. Shorten the step; or, where bounces "
                "die out, add a stop");
}

/* Like a sample, an instant that a condition names must not slip to the next step by rounding. */
static int watch_now(Solver *m)
{
    const double time = m->w[SLOT_TIME];
    int done;
    m->w[SLOT_TIME] += m->w[SLOT_SLACK];
    done = run(m, MODEL.watch);
    m->w[SLOT_TIME] = time;
    return done;
}

/* Acts on the conditions that `watch` has just computed, again and again until none rises. */
static int act_on_events(Solver *m)
{
    double *w = m->w;
    int round, i;
    for (round = 0;; round++) {
        int acting = -1;
        for (i = 0; i < MODEL.trigger_count; i++) {
            w[MODEL.acts + i] = has_risen(w, i);
            w[MODEL.held_before + i] = w[MODEL.conditions + i];
            if (w[MODEL.acts + i] == 0.0) continue;
            acting = i;
            if (INTEGERS(MODEL.resets)[i]) w[SLOT_RESET] = 1.0;
        }
        if (acting >= 0 && round == EVENT_ROUNDS) {
            return fail(m, "events keep causing each other, among them ",
                        TEXT(MODEL.trigger_names, acting), ". Give the conditions some hysteresis");
        }
        if (acting >= 0 && !run(m, MODEL.act)) return 0;
        lower_ticks(w);
        run(m, MODEL.partitions->project);
        if (acting < 0) return 1;
        if (!watch_now(m)) return 0;
    }
}
