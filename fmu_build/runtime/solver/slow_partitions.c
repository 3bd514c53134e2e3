/* Partitions with a step longer than the solver's, whose work is spread over the solver's steps. */

/* A slow partition's step is a list of stages, each a routine and what follows it. To keep its work
 * within the budget, it always takes the damped gamma. Stages 7 and 8 probe an explicit step's error. */
enum { SLOW_STAGES = 11 };

static Routine slow_routine(const Partition *part, int stage)
{
    switch (stage) {
    case 0: return part->prepare;
    case 1: case 5: case 7: case 8: return part->rates;
    case 2: return part->jacobian;
    case 3: return part->factor;
    case 4: case 6: return part->solve;
    case 9: return part->project;
    default: return part->results;
    }
}

/* May set the partition's stage to the one before that which is to follow. */
static int after_slow_routine(Solver *m, const Partition *part, int stage)
{
    const double h = own_step(m->w, part), shift = 1.0 / (GAMMA_DAMPED * h);
    double *w = m->w, *status = w + part->status;
    int i;
    if (!part->size) {
        if (stage == 4) w[part->time] += h;
        return 1;
    }
    if (stage == 5 && !part->is_explicit) {
        double defect;
        const int fit = jacobian_fit(w, part, h, &defect), fresh = status[STATUS_REUSES] == part->reuses;
        age_jacobian(w, part, fit);
        if (fit == FIT_FAR && !fresh && !part->is_linear) {
            copy(w + part->states, VECTOR(X0), part->size);
            w[part->time] -= h;
            status[STATUS_STAGE] = 0.0;
            return 1;
        }
        status[STATUS_ERROR] = defect;
        for (i = 0; fit == FIT_FAR && i < part->size; i++) suspect(w, part, i, fabs(VECTOR(DEFECT)[i]));
    }
    if ((stage == 1 || stage == 5) && !check_rates(m, part)) return 0;
    if (stage == 1) keep_start(w, part);
    if (stage == 1 && status[STATUS_REUSES] > 0.0) {
        open_first_stage(w, part);
        status[STATUS_STAGE] = 3.0;
    }
    if (stage == 2 && !part->is_explicit) {
        load_matrix(w, part, shift);
        status[STATUS_REUSES] = part->reuses;
    }
    if (stage == 3 && !part->is_explicit && !check_pivots(m, part, shift)) return 0;
    if (stage == 3) open_first_stage(w, part);
    if (stage == 4) {
        close_first_stage(w, part, h);
        w[part->time] += h;
    }
    if (stage == 5) open_second_stage(w, part, h);
    if (stage == 6) {
        Estimate estimate;
        if (!close_second_stage(m, part, h, &estimate)) return 0;
        if (!part->is_explicit && estimate.gap > 0.1 && !is_stable(m, part)) return 0;
        estimate.defect = part->is_explicit ? 0.0 : status[STATUS_ERROR];
        if (note_fixed_step(w, part, &estimate) && part->is_explicit) {
            place_first_probe(w, part);
            w[part->time] -= h;
        } else {
            status[STATUS_STAGE] = 8.0;
        }
    }
    if (stage == 7) place_second_probe(w, part, h);
    if (stage == 8) close_probes(w, part, h);
    if (stage == 7 || stage == 8) w[part->time] += 0.5 * h;
    if (status[STATUS_STAGE] == 8.0) {
        keep_step(m, part, h, 1.0);
        copy(VECTOR(A), w + part->states, part->size);
    }
    if (stage == 9) {
        forget_caught_errors(w, part);
        judge_errors(m, part);
    }
    return 1;
}

static int continue_slow_partition(Solver *m, const Partition *part, double budget)
{
    double *status = m->w + part->status;
    while (budget > 0.0 && status[STATUS_STAGE] < SLOW_STAGES) {
        const int stage = (int)status[STATUS_STAGE];
        const Routine routine = slow_routine(part, stage);
        const int piece = routine.first + (int)status[STATUS_PIECE];
        if (piece < routine.end) {
            if (!run_piece(m, MODEL.pieces + piece) && stage != 7 && stage != 8) return 0;
            budget -= MODEL.pieces[piece].cost;
            status[STATUS_PIECE] += 1.0;
        } else {
            if (!after_slow_routine(m, part, stage)) return 0;
            status[STATUS_STAGE] += 1.0;
            status[STATUS_PIECE] = 0.0;
        }
    }
    return 1;
}

/* Ends a slow partition's step, if one is under way, and begins the next. */
static int turn_slow_partition(Solver *m, const Partition *part)
{
    double *w = m->w, *status = w + part->status;
    int i;
    if (status[STATUS_TICKS] > 0.0) {
        if (!continue_slow_partition(m, part, HUGE_VAL)) return 0;
        /* Keep what events have done to the states since the step began. */
        for (i = 0; i < part->size; i++) w[part->states + i] += w[part->published + i] - VECTOR(X0)[i];
        run(m, part->publish);
    }
    run(m, part->begin);
    status[STATUS_STAGE] = status[STATUS_PIECE] = 0.0;
    status[STATUS_TICKS] += 1.0;
    return 1;
}

/* Lets the other partitions follow a step of the solver's own. */
static int step_other_partitions(Solver *m, double t, double h)
{
    int i;
    for (i = 1; i < MODEL.partitions_count; i++) {
        const Partition *part = MODEL.partitions + i;
        if (!(part->is_slow ? continue_slow_partition(m, part, part->budget) : step_fast_partition(m, part, t, h))) {
            return 0;
        }
    }
    return 1;
}
