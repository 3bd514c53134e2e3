/* Initialisation, and the advance of the whole model over a communication step. */

/* How many events end a step early, in one solver step. Any further ones act at its end. */
enum { LOCATED_EVENTS = 8, PLANNED_EVENTS = 64, RETAKEN_STEPS = 4, ADAPTIVE_EVENTS = 100000 };

static void clear_status(double *w, int note)
{
    int i;
    for (i = 0; i < MODEL.partitions_count; i++) w[MODEL.partitions[i].status + note] = 0.0;
}

static int update_parameters(Solver *m)
{
    if (!(m->stale & STALE_PARAMETERS)) return 1;
    clear_status(m->w, STATUS_REUSES);
    if (!run(m, MODEL.parameters)) return 0;
    m->stale &= ~STALE_PARAMETERS;
    return 1;
}

static int update_outputs(Solver *m)
{
    int i;
    if (!(m->stale & STALE_OUTPUTS)) return 1;
    if (!run(m, MODEL.compute_outputs)) return 0;
    i = first_not_finite(m->w + MODEL.outputs, MODEL.output_count);
    if (i >= 0) return fail_not_finite(m, TEXT(MODEL.output_names, i));
    m->stale &= ~STALE_OUTPUTS;
    return 1;
}

static int update_observed(Solver *m)
{
    if ((m->stale & STALE_OBSERVED) && !run(m, MODEL.observe)) return 0;
    m->stale &= ~STALE_OBSERVED;
    return 1;
}

/* Does all that is due at the present instant. `watched` says that the conditions are up to date. */
static int handle_events(Solver *m, int watched)
{
    double *w = m->w;
    const int due = w[SLOT_NEXT_TICK] <= w[SLOT_TIME] + w[SLOT_SLACK];
    int round;
    if (due) {
        if (!turn_slow_partitions(m)) return 0;
        raise_ticks(w);
        watched = 0;
    }
    if (MODEL.delays_count) {
        release_delays(m);
        watched = 0;
    }
    for (round = 0; round < EVENT_ROUNDS; round++) {
        if (MODEL.trigger_count) {
            /* A step's watch saw the switches frozen. Events see them as they were written. */
            if ((!watched || (MODEL.has_switches && any_has_risen(w))) && !run(m, MODEL.watch)) return 0;
            if (MODEL.delays_count && !round && any_has_risen(w)) {
                /* A signal may be about to jump: note where from. Assertions are not due yet. */
                w[MODEL.frozen] = 1.0;
                run(m, MODEL.monitor);
                w[MODEL.frozen] = 0.0;
                if (!record_delays(m)) return 0;
            }
            if (!act_on_events(m)) return 0;
        }
        if (!run(m, MODEL.monitor)) return 0;
        if (MODEL.delays_count && !record_delays(m)) return 0;
        if (!MODEL.delays_count || !release_delays(m)) break; /* else a delay of zero has acted */
    }
    if (due || MODEL.delays_count > 0) plan_next_tick(w);
    return 1;
}

/* May be repeated: it starts from nothing but the parameters, inputs and start values. */
static int initialise(Solver *m)
{
    double *w = m->w;
    int i, done;
    if (!(m->stale & STALE_START)) return 1;
    m->stale = STALE_ALL;
    m->is_starting = 1;
    w[SLOT_TIME] = w[SLOT_NEXT_TICK] = w[SLOT_START_TIME];
    w[SLOT_NEXT_STEP] = w[SLOT_RESET] = w[SLOT_LAST_STEP] = w[MODEL.frozen] = 0.0;
    w[MODEL.initial] = 1.0;
    set_slack(w, HUGE_VAL);
    clear_status(w, STATUS_TICKS);
    for (i = 0; i < MODEL.trigger_count; i++) TRIGGERS(HELD)[i] = 0.0;
    done = update_parameters(m) && run(m, MODEL.starts) && run(m, MODEL.solve_initial);
    done = done && run(m, MODEL.start_modes);
    if (done && MODEL.steady_partition_count && (!MODEL.steady || w[MODEL.steady] != 0.0)) {
        done = find_steady_state(m) && run(m, MODEL.start_modes);
    }
    w[MODEL.initial] = 0.0;
    done = done && run(m, MODEL.seed) && run(m, MODEL.verify_initial) && start_clocks(m);
    done = done && start_delays(m) && handle_events(m, 0);
    if (done && MODEL.partitions_count > 1) { /* let slow partitions start from what the first events left */
        clear_status(w, STATUS_TICKS);
        done = run(m, MODEL.seed) && turn_slow_partitions(m);
    }
    for (i = 0; done && i < MODEL.partitions_count; i++) {
        const Partition *part = MODEL.partitions + i;
        const int bad = first_not_finite(w + part->states, part->size);
        if (bad >= 0) done = fail(m, "the initial value of ", TEXT(part->names, bad), " is not finite");
        start_partition(w, part);
    }
    done = done && update_outputs(m);
    m->is_starting = 0;
    if (done) m->stale &= ~(STALE_START | STALE_EVENTS);
    return done;
}

typedef struct {
    int located, planned; /* how many more events may be */
    int retaken;          /* and how many more steps, for an event that they have misplaced */
    int has_bounced;
    int late_reset; /* a clause that assigns a state and has not been located, or -1 */
} EventBudget;

/* Finds the share of the step just taken that is to be kept. */
static int end_at_event(Solver *m, double t, double h, EventBudget *budget, double *share)
{
    double *w = m->w;
    int trigger;
    if (MODEL.delays_count) set_delays(m, t + h);
    if (!run(m, MODEL.watch)) return 0;
    budget->has_bounced |= w[SLOT_RESET] != 0.0;
    if (budget->located > 0 || w[SLOT_RESET] != 0.0) *share = find_hidden_change(m, t, h);
    if (*share < 1e-3 && w[SLOT_RESET] != 0.0) budget->located = 0; /* the bounces are too short to follow */
    w[SLOT_RESET] = 0.0;
    trigger = urgent_trigger(w);
    if (trigger >= 0 && budget->located > 0) {
        budget->located--;
        return locate_event(m, t, h, share);
    }
    if (trigger >= 0) {
        const int is_clause = trigger_kind(trigger) == TRIGGER_CLAUSE;
        budget->late_reset = risen_of_kind(w, TRIGGER_RESET);
        /* Bounces that die out on a stop are no loss. */
        if (risen_of_kind(w, TRIGGER_STOP) < 0 && (is_clause || !budget->has_bounced || budget->late_reset >= 0)) {
            warn_of_events(m, trigger);
        }
    } else if (*share < 1.0 && !budget->has_bounced) {
        budget->located--;
    }
    return 1;
}

/* One step of the solver, to `end`. An event within it is acted on, and the step goes on. */
static int solver_step(Solver *m, double end)
{
    double *w = m->w;
    const double whole = end - w[SLOT_TIME];
    double longest = HUGE_VAL;
    int was_stuck = 0;
    EventBudget budget = {LOCATED_EVENTS, PLANNED_EVENTS, RETAKEN_STEPS, 0, -1};
    if (MODEL.tolerance) budget.located = budget.planned = ADAPTIVE_EVENTS;
    clear_status(w, STATUS_WORK);
    clear_status(w, STATUS_FAILURES);
    while (w[SLOT_TIME] < end) {
        const double t = w[SLOT_TIME], instant = MODEL.trigger_count ? w[MODEL.next_instant] : HUGE_VAL;
        const int is_planned = instant > t && instant < end - w[SLOT_SLACK] && budget.planned > 0;
        const double goal = is_planned ? instant : end, span = goal - t;
        double h = smaller(span, longest), share = 1.0;
        int done;
        w[MODEL.frozen] = 1.0;
        done = main_step(m, t, &h);
        w[SLOT_TIME] = h == span ? goal : t + h;
        budget.planned -= is_planned && h == span;
        budget.late_reset = -1;
        if (done && MODEL.trigger_count > 0) {
            copy(TRIGGERS(EARLIER), TRIGGERS(AT_START), MODEL.trigger_count);
            copy(TRIGGERS(AT_START), w + MODEL.distances, MODEL.trigger_count);
            done = end_at_event(m, t, h, &budget, &share);
        }
        if (done && share < 1.0 && share > 1e-3 && budget.retaken > 0) {
            const int has_skipped = main_has_skipped(m, h, share);
            done = watch_at(m, t, h, has_skipped ? 0.0 : share);
            if (done && has_skipped) {
                budget.retaken--;
                budget.located++;
                longest = (share < 0.75 ? 1.0001 : 0.5) * share * h;
                w[SLOT_LAST_STEP] = 0.0;
                continue;
            }
        }
        if (done) keep_step(m, MODEL.partitions, h, share);
        /* Where an event keeps returning at once, the step's interpolation misses a quick turn. */
        longest = share < 1e-3 && was_stuck ? 0.125 * h : HUGE_VAL;
        was_stuck = share < 1e-3;
        w[SLOT_LAST_STEP] = h *= share;
        w[MODEL.frozen] = 0.0;
        done = done && (MODEL.partitions_count == 1 || step_other_partitions(m, t, h));
        w[SLOT_TIME] = !done ? t : h == span ? goal : t + h;
        if (!done || !handle_events(m, MODEL.partitions_count == 1)) return 0;
        if (budget.late_reset >= 0 && !check_caught_up(m, budget.late_reset)) return 0;
        if (w[SLOT_NEXT_TICK] < end - w[SLOT_SLACK]) break; /* a short delay has come between */
    }
    conclude_step(m, whole);
    return 1;
}

static int advance(Solver *m, double start, double step)
{
    double *w = m->w;
    const double end = start + step;
    w[SLOT_TIME] = start;
    w[MODEL.error] = 0.0;
    set_slack(w, step);
    if (!update_parameters(m)) return 0;
    m->stale |= STALE_OUTPUTS | STALE_OBSERVED;
    if (m->stale & STALE_EVENTS) w[SLOT_LAST_STEP] = 0.0;
    if ((m->stale & STALE_EVENTS) && !handle_events(m, 0)) return 0;
    m->stale &= ~STALE_EVENTS;
    while (w[SLOT_TIME] < end) {
        const double t = w[SLOT_TIME], tick = w[SLOT_NEXT_TICK];
        const double boundary = tick < end - w[SLOT_SLACK] ? tick : end;
        const double h = even_step(boundary - t, w[MODEL.step] + 2.0 * w[SLOT_SLACK]);
        if (boundary <= t) {
            if (!handle_events(m, 0)) return 0;
        } else if (t + h == t) {
            return fail(m, "", "the solver's step", " is too short to advance the time");
        } else if (!solver_step(m, h == boundary - t ? boundary : t + h)) {
            return 0;
        }
    }
    return update_outputs(m);
}
