/* Initialisation, and the advance of the whole model over a communication step. */

/* How many are located in one solver step; any further ones act at its end. */
enum { LOCATED_EVENTS = 8, LOCATED_EVENTS_ADAPTIVE = 100 };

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
            if (!watched && !watch_now(m)) return 0;
            if (MODEL.delays_count && !round && any_has_risen(w)) {
                /* A signal may be about to jump: note where from. Assertions are not due yet. */
                run(m, MODEL.monitor);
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
    w[SLOT_NEXT_STEP] = w[SLOT_RESET] = 0.0;
    w[MODEL.initial] = 1.0;
    set_slack(w, HUGE_VAL);
    clear_status(w, STATUS_TICKS);
    for (i = 0; i < MODEL.trigger_count; i++) w[MODEL.held_before + i] = 0.0;
    done = update_parameters(m) && run(m, MODEL.starts) && run(m, MODEL.solve_initial);
    if (done && MODEL.steady_partition_count && (!MODEL.steady || w[MODEL.steady] != 0.0)) done = find_steady_state(m);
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
    }
    done = done && update_outputs(m);
    m->is_starting = 0;
    if (done) m->stale &= ~(STALE_START | STALE_EVENTS);
    return done;
}

/* One step of the solver, to `end`. An event within it is acted on, and the step goes on. */
static int solver_step(Solver *m, double end)
{
    double *w = m->w;
    int events = MODEL.tolerance ? LOCATED_EVENTS_ADAPTIVE : LOCATED_EVENTS;
    clear_status(w, STATUS_REJECTIONS);
    while (w[SLOT_TIME] < end) {
        const double t = w[SLOT_TIME], span = end - t;
        double h = span, reached;
        int done = main_step(m, t, &h), late = -1;
        w[SLOT_TIME] = h == span ? end : t + h;
        if (done && MODEL.trigger_count > 0) {
            double share = 1.0;
            if (MODEL.delays_count) set_delays(m, t + h);
            done = run(m, MODEL.watch);
            if (done && w[SLOT_RESET] != 0.0) share = find_release(m, t, h);
            w[SLOT_RESET] = 0.0;
            if (share < 1.0) {
                h *= share;
                if (share < 1e-3) events = 0; /* the bounces are too short to follow any further */
            } else if (done && any_has_risen(w)) {
                if (events-- > 0) {
                    done = locate_event(m, t, &h);
                } else {
                    late = risen_reset(w);
                }
            }
        }
        reached = h == span ? end : t + h;
        done = done && (MODEL.partitions_count == 1 || step_other_partitions(m, t, h));
        w[SLOT_TIME] = done ? reached : t;
        if (!done || !handle_events(m, MODEL.partitions_count == 1 && !MODEL.watches_time)) return 0;
        if (late >= 0 && !check_caught_up(m, late)) return 0;
        if (w[SLOT_NEXT_TICK] < end - w[SLOT_SLACK]) break; /* a short delay has come between */
    }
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
