/* Events: finding where in a step a condition became true, and acting on it. */

enum { LOCATING_ITERATIONS = 40, EVENT_ROUNDS = 32, UNHURRIED_EVENT_ROUNDS = 1000000 };
#define LOCATING_TOLERANCE 1e-9 /* of the step */

/* The triggers' work vectors. */
enum {
    TRIGGERS_HELD,   /* each condition's last value */
    TRIGGERS_SOUGHT, /* it is being located */
    TRIGGERS_EARLY,  /* the distances at both ends of the bracket */
    TRIGGERS_LATE,
    TRIGGERS_AT_START, /* the distances at the start of this step, and of the one before */
    TRIGGERS_EARLIER,
    TRIGGER_VECTORS
};
#define TRIGGERS(name) (w + MODEL.trigger_work + TRIGGERS_##name * MODEL.trigger_count)

static int trigger_kind(int i)
{
    return INTEGERS(MODEL.trigger_kinds)[i];
}

static int has_risen(const double *w, int i)
{
    return w[MODEL.conditions + i] != 0.0 && (TRIGGERS(HELD)[i] == 0.0 || w[MODEL.repeats + i] != 0.0);
}

static int any_has_risen(const double *w)
{
    int i;
    for (i = 0; i < MODEL.trigger_count; i++) {
        if (has_risen(w, i)) return 1;
    }
    return 0;
}

/* The first trigger that has risen and may not wait for the end of the step, or -1. */
static int urgent_trigger(const double *w)
{
    int i;
    for (i = 0; i < MODEL.trigger_count; i++) {
        if (has_risen(w, i) && w[MODEL.urgent + i] != 0.0) return i;
    }
    return -1;
}

static int watch_at(Solver *m, double t, double h, double share)
{
    main_interpolate(m, h, share);
    m->w[SLOT_TIME] = t + share * h;
    set_delays(m, m->w[SLOT_TIME]);
    return run(m, MODEL.watch);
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

static int is_found(const double *w, int i)
{
    return has_risen(w, i) && (TRIGGERS(SOUGHT)[i] != 0.0 || w[MODEL.urgent + i] != 0.0);
}

/* Moves `*high`, a share of the step just taken at which a condition has risen, back to the first such.
 * The bracket follows the conditions themselves; their distances only guide it, by the Illinois rule. */
static int locate_event(Solver *m, double t, double h, double *high)
{
    const int n = MODEL.trigger_count;
    double *w = m->w, *early = TRIGGERS(EARLY), *late = TRIGGERS(LATE), low = 0.0;
    const double tolerance = larger(LOCATING_TOLERANCE, smaller(5e-16 * fabs(t) / h, 0.1));
    int iteration, i, last_side = -1;

    for (i = 0; i < n; i++) {
        TRIGGERS(SOUGHT)[i] = has_risen(w, i) && w[MODEL.urgent + i] != 0.0;
        late[i] = TRIGGERS(SOUGHT)[i] != 0.0 ? w[MODEL.distances + i] : -1.0;
    }
    copy(early, TRIGGERS(AT_START), n);
    for (iteration = 0; iteration < LOCATING_ITERATIONS && *high - low > tolerance; iteration++) {
        const double guess = iteration > 7 && iteration % 4 ? 0.5 : earliest_crossing(early, late);
        const double share = smaller(larger(low + guess * (*high - low), low + 0.5 * tolerance), *high - 0.5 * tolerance);
        int found = 0;
        if (!watch_at(m, t, h, share)) return 0;
        for (i = 0; i < n; i++) found |= is_found(w, i);
        for (i = 0; i < n; i++) {
            if (found == last_side) (found ? early : late)[i] *= 0.5;
            (found ? late : early)[i] = found && !is_found(w, i) ? -1.0 : w[MODEL.distances + i];
        }
        *(found ? high : &low) = share;
        last_side = found;
    }
    if (*high > 1.0 - 2.0 * tolerance) {
        *high = 1.0;
        last_side = 0;
    }
    return last_side == 1 || watch_at(m, t, h, *high);
}

/* A condition may change and change back within a step. If the parabola through a distance's last
 * three values turns near zero within this one, returns the share at which it does; and else 1. */
static double likely_graze(const double *w, double h)
{
    const double before = w[SLOT_LAST_STEP];
    int i;
    for (i = 0; before > 0.0 && i < MODEL.trigger_count; i++) {
        const double side = w[MODEL.conditions + i] != 0.0 ? -1.0 : 1.0;
        const double start = side * TRIGGERS(AT_START)[i], rise = start - side * TRIGGERS(EARLIER)[i];
        const double end = side * w[MODEL.distances + i];
        if (rise > 0.0 && start < 0.0 && (end - start) * before < rise * h) {
            const double slope = (end - start) / h, bend = (slope - rise / before) / (h + before);
            const double turn = 0.5 * (h - slope / bend), peak = start - bend * turn * turn;
            if (turn > 0.0 && turn < h && peak > 0.5 * larger(start, end) && w[MODEL.urgent + i] != 0.0) return turn / h;
        }
    }
    return 1.0;
}

static int has_fallen(const double *w, int i)
{
    return TRIGGERS(SOUGHT)[i] != 0.0 && w[MODEL.conditions + i] == 0.0;
}

/* Looks within the step for a change that its end does not show: at a graze, and early on after a
 * bounce. Returns the share at which there is one; or 1, and then moves nothing. */
static double find_hidden_change(Solver *m, double t, double h)
{
    double *w = m->w, share = likely_graze(w, h);
    int i, has_bounced = 0, has_moved = 0;
    if (share == 1.0 && w[SLOT_RESET] == 0.0) return 1.0;
    for (i = 0; i < MODEL.trigger_count; i++) {
        TRIGGERS(SOUGHT)[i] = w[MODEL.conditions + i] != 0.0 && !has_risen(w, i);
        has_bounced |= TRIGGERS(SOUGHT)[i] != 0.0 && trigger_kind(i) == TRIGGER_RESET && w[SLOT_RESET] != 0.0;
    }
    for (share = has_bounced ? 1e-2 : share; share < 1.0 && share > 1e-7; share *= has_bounced ? 1e-2 : 0.0) {
        has_moved = 1;
        if (!watch_at(m, t, h, share)) continue;
        if (urgent_trigger(w) >= 0) {
            if (has_bounced) continue;
            return share;
        }
        for (i = 0; i < MODEL.trigger_count; i++) {
            if (has_fallen(w, i)) return share;
        }
    }
    if (has_moved) watch_at(m, t, h, 1.0);
    return 1.0;
}

/* The first trigger of this kind that has risen, or -1. */
static int risen_of_kind(const double *w, int kind)
{
    int i;
    for (i = 0; i < MODEL.trigger_count; i++) {
        if (trigger_kind(i) == kind && has_risen(w, i)) return i;
    }
    return -1;
}

/* A clause that acted late may not have brought its state back, and would then never act again. */
static int check_caught_up(Solver *m, int i)
{
    const double *w = m->w;
    if (w[MODEL.conditions + i] == 0.0 || !(w[MODEL.distances + i] > 0.0) || w[MODEL.repeats + i] != 0.0) return 1;
    return fail(m, "", TEXT(MODEL.trigger_names, i),
                " acts more often than the solver can follow. Shorten the step; or, where bounces "
                "die out, add a stop");
}

static void warn_of_events(Solver *m, int trigger)
{
    warn(m, WARNING_EVENTS, "more events fall in one step than the solver can locate, among them ",
         TEXT(MODEL.trigger_names, trigger), ". Shorten the step; or put a jump that is too small to matter in no_event");
}

/* An event of another partition acts at the end of an exchange. Where it keeps a cycle going, such
 * delays add up, and the cycle's phase drifts. Two exchanges are what a `Rate` declares. */
static void count_delays(Solver *m)
{
    double *w = m->w;
    int k;
    for (k = 0; k < MODEL.late_count; k++) {
        const int trigger = INTEGERS(MODEL.late_triggers)[2 * k];
        const Partition *part = MODEL.partitions + INTEGERS(MODEL.late_triggers)[2 * k + 1];
        const double exchange = part->is_slow ? own_step(w, part) : w[SLOT_LAST_STEP];
        double *last = w + MODEL.late_work + 2 * k, *delay = last + 1, period;
        if (w[MODEL.acts + trigger] == 0.0 || m->is_starting || !(exchange > 0.0)) continue;
        period = w[SLOT_TIME] - *last;
        *last = w[SLOT_TIME];
        *delay = (*delay > 0.0 ? *delay * pow(MEMORY, period / exchange) : 0.0) + 0.5 * exchange;
        if (*delay <= 2.0 * exchange + WARNING_SHARE * period) continue;
        *delay = 0.0;
        warn(m, WARNING_COUPLING, "the delays between rates add up in ", TEXT(MODEL.trigger_names, trigger),
             ". Put the states that it watches at the solver's rate");
    }
}

/* Acts on the conditions that `watch` has just computed, again and again until none rises. */
static int act_on_events(Solver *m)
{
    double *w = m->w;
    const int rounds = m->is_starting || MODEL.tolerance != 0 ? UNHURRIED_EVENT_ROUNDS : EVENT_ROUNDS;
    int round, i, new_rounds = 0;
    for (round = 0;; round++) {
        int acting = -1, is_new = 0;
        for (i = 0; i < MODEL.trigger_count; i++) {
            w[MODEL.acts + i] = has_risen(w, i);
            if (w[MODEL.acts + i] != 0.0) {
                acting = i;
                is_new |= TRIGGERS(HELD)[i] == 0.0 && trigger_kind(i) != TRIGGER_SWITCH;
                if (trigger_kind(i) == TRIGGER_RESET) w[SLOT_RESET] = 1.0;
                if (trigger_kind(i) == TRIGGER_SWITCH && w[MODEL.urgent + i] != 0.0 && !MODEL.partitions->is_linear) {
                    w[MODEL.partitions->status + STATUS_REUSES] = 0.0;
                }
            }
            TRIGGERS(HELD)[i] = w[MODEL.conditions + i];
        }
        if (acting >= 0 && ((is_new && new_rounds++ == EVENT_ROUNDS) || round == UNHURRIED_EVENT_ROUNDS)) {
            return fail(m, "events keep causing each other, among them ",
                        TEXT(MODEL.trigger_names, acting), ". Give the conditions some hysteresis");
        }
        if (acting >= 0 && round >= rounds && !is_new) { /* those that repeat go on in the next step */
            warn_of_events(m, acting);
            acting = -1;
        }
        if (acting >= 0) count_delays(m);
        if (acting >= 0 && !run(m, MODEL.act)) return 0;
        lower_ticks(w);
        project(m, MODEL.partitions);
        if (acting < 0) return 1;
        w[SLOT_LAST_STEP] = 0.0;
        if (!run(m, MODEL.watch)) return 0;
    }
}
