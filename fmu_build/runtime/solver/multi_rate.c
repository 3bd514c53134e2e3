/* The partitions beside the solver's own. A fast one takes substeps after each of the solver's steps.
 * A slow one has a longer step, whose work is spread over the solver's steps. */

static int step_fast_partition(Solver *m, const Partition *part, double t, double span)
{
    double *w = m->w, *work = w + part->status + STATUS_WORK, left = span;
    open_exchange(m, part, t);
    while (left > 0.0) {
        const double own = part->step > 0.0 ? own_step(w, part) : span, earlier = *work;
        const int is_undivided = w[part->status + STATUS_LONGEST] == 0.0;
        double h = own;
        if (!step_partition(m, part, t + (span - left), span, left, &h)) return 0;
        /* The substeps that it has asked for do not count against the budget. */
        if (is_undivided && !turns_too_far(w, part, own) && *work <= earlier + ATTEMPT_WORK + 2.0) *work = earlier;
        keep_step(m, part, h, 1.0);
        carry_coupling_error(m, part, h, left, span);
        project(m, part);
        add_to_drift(w, part, h / span);
        left -= h;
    }
    close_drift(w, part, span);
    return 1;
}

/* A slow partition's step is a list of stages, each a routine and what follows it. To keep its work
 * within the budget, it always takes the damped gamma. */
enum {
    STAGE_PROBE_PREPARE, /* these three probe the coupling */
    STAGE_PROBE_RATES,
    STAGE_PROBE_HOLDS,
    STAGE_PREPARE,
    STAGE_FIRST_RATES,
    STAGE_JACOBIAN,
    STAGE_FACTOR,
    STAGE_FIRST_SOLVE,
    STAGE_SECOND_RATES,
    STAGE_SECOND_SOLVE,
    STAGE_START_PROBE, /* and these two an explicit step's error */
    STAGE_MIDDLE_PROBE,
    STAGE_PROJECT,
    STAGE_HOLDS,
    STAGE_CHECKS,
    STAGE_DONE,
    STAGE_FAILED
};

static Routine slow_routine(const Partition *part, int stage)
{
    switch (stage) {
    case STAGE_PROBE_PREPARE: case STAGE_PREPARE: return part->prepare;
    case STAGE_JACOBIAN: return part->jacobian;
    case STAGE_FACTOR: return part->factor;
    case STAGE_FIRST_SOLVE: case STAGE_SECOND_SOLVE: return part->solve;
    case STAGE_PROJECT: return part->project;
    case STAGE_PROBE_HOLDS: case STAGE_HOLDS: return part->compute_holds;
    case STAGE_CHECKS: return part->checks;
    default: return part->rates;
    }
}

/* The functions that follow return the next stage. */

static int after_second_rates(Solver *m, const Partition *part, double h)
{
    double *w = m->w, *status = w + part->status;
    status[STATUS_DEFECT] = 0.0;
    if (!part->is_explicit) {
        const int is_fresh = status[STATUS_REUSES] == part->reuses, fit = jacobian_fit(w, part, h, status + STATUS_DEFECT);
        int i;
        age_jacobian(w, part, fit);
        if (fit == FIT_FAR && !is_fresh && !part->is_linear) {
            copy(w + part->states, VECTOR(X0), part->size);
            w[part->time] -= h;
            return STAGE_FIRST_RATES;
        }
        for (i = 0; fit == FIT_FAR && i < part->size; i++) suspect(w, part, i, fabs(VECTOR(DEFECT)[i]));
    }
    if (!check_rates(m, part)) return STAGE_FAILED;
    open_second_stage(w, part, h);
    return STAGE_SECOND_SOLVE;
}

static int keep_slow_step(Solver *m, const Partition *part, double h)
{
    double *w = m->w;
    keep_step(m, part, h, 1.0);
    carry_coupling_error(m, part, h, h, h);
    copy(VECTOR(A), w + part->states, part->size);
    return STAGE_PROJECT;
}

static int after_second_solve(Solver *m, const Partition *part, double h)
{
    double *w = m->w;
    Estimate estimate;
    if (!close_second_stage(m, part, h, &estimate)) return STAGE_FAILED;
    if (!part->is_explicit && estimate.gap > 0.1 && !is_stable(m, part)) return STAGE_FAILED;
    estimate.defect = w[part->status + STATUS_DEFECT];
    if (!note_fixed_step(w, part, &estimate) || !part->is_explicit) return keep_slow_step(m, part, h);
    place_first_probe(w, part);
    w[part->time] -= h;
    return STAGE_START_PROBE;
}

static int after_slow_routine(Solver *m, const Partition *part, int stage)
{
    const double h = own_step(m->w, part), shift = 1.0 / (GAMMA_DAMPED * h);
    double *w = m->w, *status = w + part->status;
    switch (stage) {
    case STAGE_PROBE_RATES:
        note_slow_rates(w, part);
        break;
    case STAGE_PROBE_HOLDS:
        note_slow_holds(w, part);
        close_slow_probe(w, part);
        break;
    case STAGE_PREPARE:
        if (part->size) break;
        w[part->time] += h;
        return STAGE_HOLDS;
    case STAGE_FIRST_RATES:
        if (!check_rates(m, part)) return STAGE_FAILED;
        keep_start(w, part);
        if (!part->is_explicit && !(status[STATUS_REUSES] > 0.0)) break;
        open_first_stage(w, part);
        return STAGE_FIRST_SOLVE;
    case STAGE_JACOBIAN:
        load_matrix(w, part, shift);
        status[STATUS_REUSES] = part->reuses;
        break;
    case STAGE_FACTOR:
        if (!check_pivots(m, part, shift)) return STAGE_FAILED;
        open_first_stage(w, part);
        break;
    case STAGE_FIRST_SOLVE:
        close_first_stage(w, part, h);
        w[part->time] += h;
        break;
    case STAGE_SECOND_RATES: return after_second_rates(m, part, h);
    case STAGE_SECOND_SOLVE: return after_second_solve(m, part, h);
    case STAGE_START_PROBE:
        place_second_probe(w, part, h);
        w[part->time] += 0.5 * h;
        break;
    case STAGE_MIDDLE_PROBE:
        close_probes(w, part, h);
        w[part->time] += 0.5 * h;
        return keep_slow_step(m, part, h);
    case STAGE_PROJECT:
        forget_caught_errors(w, part);
        judge_errors(m, part);
        break;
    default: break;
    }
    return stage + 1;
}

/* A probe may leave the equations' domain. That is no failure of the step. */
static int after_failure(Solver *m, const Partition *part, int stage)
{
    if (stage == STAGE_START_PROBE || stage == STAGE_MIDDLE_PROBE) return after_slow_routine(m, part, stage);
    if (stage >= STAGE_PREPARE) return STAGE_FAILED;
    close_slow_probe(m->w, part);
    return STAGE_PREPARE;
}

static int continue_slow_partition(Solver *m, const Partition *part, double budget)
{
    double *status = m->w + part->status;
    while (budget > 0.0 && status[STATUS_STAGE] < STAGE_DONE) {
        const int stage = (int)status[STATUS_STAGE];
        const Routine routine = slow_routine(part, stage);
        const int piece = routine.first + (int)status[STATUS_PIECE];
        int next;
        if (piece < routine.end && run_piece(m, MODEL.pieces + piece)) {
            budget -= MODEL.pieces[piece].cost;
            status[STATUS_PIECE] += 1.0;
            continue;
        }
        next = piece < routine.end ? after_failure(m, part, stage) : after_slow_routine(m, part, stage);
        if (next == STAGE_FAILED) return 0;
        status[STATUS_STAGE] = next;
        status[STATUS_PIECE] = 0.0;
    }
    return 1;
}

/* Ends a slow partition's step, if one is under way, and begins the next. */
static int turn_slow_partition(Solver *m, const Partition *part)
{
    double *w = m->w, *status = w + part->status;
    const int is_under_way = status[STATUS_TICKS] > 0.0;
    int i;
    if (is_under_way) {
        if (!continue_slow_partition(m, part, HUGE_VAL)) return 0;
        close_samples(w, part);
        /* Keep what events have done to the states since the step began. */
        for (i = 0; i < part->size; i++) w[part->states + i] += w[part->published + i] - VECTOR(X0)[i];
        run(m, part->publish);
    }
    NOTE(IS_CARRYING) = 0.0;
    if (is_under_way && is_stirred(w, 1)) {
        open_slow_probe(m, part);
        status[STATUS_STAGE] = STAGE_PROBE_PREPARE;
    } else {
        run(m, part->begin);
        open_samples(w, part);
        clear(HOLD(ERROR), part->hold_count);
        clear(COUPLING(MEAN_ERROR), part->size);
        status[STATUS_STAGE] = STAGE_PREPARE;
    }
    status[STATUS_PIECE] = 0.0;
    status[STATUS_TICKS] += 1.0;
    return 1;
}

/* Lets the other partitions follow a step of the solver's own. */
static int step_other_partitions(Solver *m, double t, double h)
{
    const Partition *part = MODEL.partitions;
    carry_coupling_error(m, part, h, h, h);
    add_to_drift(m->w, part, 1.0);
    close_drift(m->w, part, h);
    for (part++; part < MODEL.partitions + MODEL.partitions_count; part++) {
        if (part->is_slow) watch_samples(m->w, part, h);
        if (!(part->is_slow ? continue_slow_partition(m, part, part->budget) : step_fast_partition(m, part, t, h))) {
            return 0;
        }
    }
    return 1;
}
