/* The error that comes from holding one partition's values while another steps.
 *
 * A probe evaluates a partition's rates with the other partitions where they should be: moved on by
 * their drift, and less their own errors. The difference drives this partition's error through its
 * linearised equations. So errors pass around a loop of partitions, and grow or fade as real ones do.
 *
 * A `Rate` declares that values arrive a step or two late, so a transient that is only that late is no
 * cause for a warning. The error is therefore judged by its mean over many exchanges. */

#define COUPLING_WINDOW 256.0 /* exchanges */
#define COUPLED_SHARE_OF_SIZE 1e-3
#define COUPLED_SHARE_OF_PEERS 0.25

/* Puts a partition where the viewer should see it, at this share of the viewer's step. */
static void correct_partition(double *w, const Partition *part, const Partition *viewer, double share)
{
    double *x = w + part->published;
    int i, k;
    for (i = 0; i < part->size; i++) x[i] -= COUPLING(ERROR)[i];
    if (part == viewer) return; /* only its flux corrections read that */
    if (part->is_slow) {
        for (i = 0; i < part->size; i++) x[i] += COUPLING(DRIFT)[i];
        for (i = 0; i < part->hold_count; i++) w[INTEGERS(part->holds)[i]] -= HOLD(ERROR)[i];
    }
    for (k = 0; k < part->shared_count && !viewer->is_slow; k++) {
        i = INTEGERS(part->shared)[k];
        x[i] += 2.0 * share * COUPLING(DRIFT)[i];
        if (part < viewer) x[i] -= COUPLING(SEEN)[i] - COUPLING(START)[i]; /* it has stepped already */
    }
}

/* Lets the viewer `begin` among corrected partitions: all of them, or the slow ones. */
static void begin_probe(Solver *m, const Partition *viewer, int takes_all, double share)
{
    const Partition *part;
    double *w = m->w;
    int i;
    for (part = MODEL.partitions; part < MODEL.partitions + MODEL.partitions_count; part++) {
        copy(COUPLING(SEEN), w + part->published, part->size);
        for (i = 0; i < part->hold_count; i++) HOLD(SEEN)[i] = w[INTEGERS(part->holds)[i]];
        if (takes_all || part->is_slow) correct_partition(w, part, viewer, share);
    }
    part = viewer;
    run(m, part->begin);
    copy(w + part->published, COUPLING(SEEN), part->size);
}

static void end_probe(double *w)
{
    const Partition *part;
    int i;
    for (part = MODEL.partitions; part < MODEL.partitions + MODEL.partitions_count; part++) {
        copy(w + part->published, COUPLING(SEEN), part->size);
        for (i = 0; i < part->hold_count; i++) w[INTEGERS(part->holds)[i]] = HOLD(SEEN)[i];
    }
}

static int probe_rates(Solver *m, const Partition *part, int takes_all, double share, double *rates)
{
    int is_defined;
    begin_probe(m, part, takes_all, share);
    is_defined = run(m, part->prepare) && run(m, part->rates);
    copy(rates, m->w + part->derivatives, part->size);
    end_probe(m->w);
    return is_defined;
}

/* Begins an exchange of a partition that is not slow. What the slow ones do to its rates holds until
 * they have news. The others move in every step, and a stiff state follows where they are at its end. */
static void open_exchange(Solver *m, const Partition *part, double t)
{
    double *w = m->w, *start = COUPLING(RATE_START), *end = COUPLING(RATE_END);
    const int takes_all = is_stirred(w, 0), is_due = takes_all || NOTE(IS_PROBE_DUE) != 0.0;
    int i, is_defined = 0;
    w[part->time] = t;
    if (is_due) {
        is_defined = probe_rates(m, part, takes_all, 0.0, start);
        copy(end, start, part->size);
        is_defined = is_defined && (!takes_all || probe_rates(m, part, 1, 1.0, end));
        NOTE(IS_PROBE_DUE) = takes_all;
    }
    run(m, part->begin);
    run(m, part->prepare);
    open_drift(w, part);
    if (!is_due) return;
    is_defined = is_defined && run(m, part->rates);
    NOTE(IS_CARRYING) = takes_all;
    for (i = 0; i < part->size; i++) {
        start[i] = is_defined ? known(w[part->derivatives + i] - start[i]) : 0.0;
        end[i] = is_defined ? known(w[part->derivatives + i] - end[i]) : 0.0;
        if (end[i] != 0.0) NOTE(IS_CARRYING) = 1.0;
    }
}

/* A slow partition probes the step that it has just ended, before it takes the next. This sets its
 * private copy to the start of that step, with the samples as they should have been. */
static void open_slow_probe(Solver *m, const Partition *part)
{
    double *w = m->w, *probe = SAMPLE(DRIFT);
    int i;
    begin_probe(m, part, 1, 0.0);
    end_probe(w);
    for (i = 0; i < part->sample_count; i++) probe[i] += SAMPLE(TAKEN)[i] + SAMPLES[i];
    run(m, part->begin);
    for (i = 0; i < part->sample_count; i++) {
        SAMPLE(TAKEN)[i] = SAMPLES[i];
        SAMPLES[i] = probe[i] - SAMPLES[i];
    }
    clear(SAMPLE(DRIFT), part->sample_count);
    clear(SAMPLE(SPREAD), part->sample_count);
    copy(COUPLING(START), w + part->states, part->size);
    /* An explicit partition has no Jacobian, so the same probe shows how its error moves. */
    for (i = 0; i < part->size; i++) w[part->states + i] = VECTOR(X0)[i] - part->is_explicit * COUPLING(ERROR)[i];
    w[part->time] -= own_step(w, part);
}

/* Takes the probe's rates, and moves it to the middle of the step for the held outputs. */
static void note_slow_rates(double *w, const Partition *part)
{
    int i;
    for (i = 0; i < part->size; i++) {
        COUPLING(RATE_START)[i] = COUPLING(RATE_END)[i] = known(VECTOR(F0)[i] - w[part->derivatives + i]);
        w[part->states + i] = VECTOR(X0)[i] + COUPLING(DRIFT)[i] - COUPLING(ERROR)[i];
    }
    w[part->time] += 0.5 * own_step(w, part);
    NOTE(IS_CARRYING) = 1.0;
}

static void note_slow_holds(double *w, const Partition *part)
{
    int i;
    for (i = 0; i < part->hold_count; i++) HOLD(ERROR)[i] = known(HOLD(EARLIER)[i] - w[part->hold_values + i]);
}

static void close_slow_probe(double *w, const Partition *slow)
{
    const Partition *part = slow;
    copy(w + part->states, COUPLING(START), part->size);
    copy(SAMPLES, SAMPLE(TAKEN), part->sample_count);
    w[part->time] = w[SLOT_START_TIME] + (w[part->status + STATUS_TICKS] - 1.0) * own_step(w, part);
    for (part = MODEL.partitions; part < MODEL.partitions + MODEL.partitions_count; part++) NOTE(IS_PROBE_DUE) = 1.0;
}

/* ROS2 with the factors at hand, whatever gamma that makes. A stiff state ends at rest under `end`. */
static void carry_implicitly(Solver *m, const Partition *part, double h, const double *start, const double *end)
{
    double *w = m->w, *error = COUPLING(ERROR), *v = VECTOR(A);
    const double inner = 1.0 / w[part->status + STATUS_SHIFT], beta = h / inner - 2.0;
    int i;
    for (i = 0; i < part->size; i++) v[i] = (1.0 + beta) * error[i] + 0.5 * h * start[i] + (0.5 * h - inner) * end[i];
    filter(m, part, v, v);
    for (i = 0; i < part->size; i++) v[i] += inner * end[i] - beta * error[i];
    filter(m, part, v, error);
}

/* Heun's method, with differences of the rates in place of the Jacobian. */
static void carry_explicitly(Solver *m, const Partition *part, double h, const double *start, const double *end)
{
    double *w = m->w, *x = w + part->states, *error = COUPLING(ERROR), *stage = VECTOR(A), *rates = VECTOR(B);
    int i, pass;
    copy(COUPLING(SEEN), x, part->size);
    copy(stage, error, part->size);
    run(m, part->rates);
    copy(rates, w + part->derivatives, part->size);
    for (pass = 0; pass < 2; pass++) {
        for (i = 0; i < part->size; i++) x[i] = COUPLING(SEEN)[i] - stage[i];
        run(m, part->rates);
        for (i = 0; i < part->size; i++) stage[i] += h * (known(rates[i] - w[part->derivatives + i]) + (pass ? end : start)[i]);
    }
    for (i = 0; i < part->size; i++) error[i] = 0.5 * (error[i] + stage[i]);
    copy(x, COUPLING(SEEN), part->size);
}

/* The largest entry relative to its state's scale. Held values stir every state a little, which is no
 * cause in one that hardly moves. So the scale has a higher floor here, by the state's size, and by the
 * `widest` ranges of peers if those are given. */
static double coupling_norm(const double *w, const Partition *part, const double *values, const double *widest, int *worst)
{
    double norm = 0.0;
    int i;
    *worst = 0;
    for (i = 0; i < part->size; i++) {
        const double share = fabs(values[i]) * VECTOR(WEIGHT)[i];
        if (share > norm) {
            const double nominal = INTEGERS(part->has_nominal)[i] ? REALS(part->nominals)[i] : 0.0;
            const double least = larger(COUPLED_SHARE_OF_SIZE * larger(fabs(w[part->states + i]), nominal),
                                        widest ? COUPLED_SHARE_OF_PEERS * widest[INTEGERS(part->peers)[i]] : 0.0);
            const double judged = least * VECTOR(WEIGHT)[i] > 1.0 ? fabs(values[i]) / least : share;
            if (judged > norm) norm = judged, *worst = i;
        }
    }
    return norm;
}

/* `exchanges` is the step just taken, as a share of the longest exchange. */
static void judge_coupling(Solver *m, const Partition *part, double exchanges, double span)
{
    double *w = m->w, *error = COUPLING(ERROR), *mean = COUPLING(MEAN_ERROR), largest = 0.0, lasting;
    const double kept = 1.0 - (1.0 - MEMORY) * exchanges, weight = exchanges / COUPLING_WINDOW;
    int i, worst;
    forget_sliding_errors(w, part, error);
    for (i = 0; i < part->size; i++) {
        error[i] = known(kept * error[i]);
        mean[i] += weight * (fabs(error[i]) - mean[i]);
        largest = larger(largest, larger(fabs(error[i]), mean[i]) * VECTOR(WEIGHT)[i]);
    }
    if (largest <= WARNING_SHARE) return;
    lasting = coupling_norm(w, part, mean, NULL, &worst);
    if (larger(coupling_norm(w, part, error, NULL, &worst), lasting) <= WARNING_SHARE) return;
    stir(w, is_stirred(w, 1) ? MODEL.partitions + 1 : part, span); /* until it has faded, or been judged */
    if (lasting <= WARNING_SHARE) return;
    update_scales(w, part);
    if (coupling_norm(w, part, mean, VECTOR(A), &worst) <= WARNING_SHARE) return;
    warn(m, WARNING_COUPLING, "the rates exchange their values too seldom to follow ", TEXT(part->names, worst),
         ". Raise solver.refinement and shorten the solver's step, or put what is closely coupled at one rate");
    clear(error, part->size);
    clear(mean, part->size);
}

/* Follows a step of length `h`, with `left` to go of an exchange of length `span`. */
static void carry_coupling_error(Solver *m, const Partition *part, double h, double left, double span)
{
    double *w = m->w, *start = COUPLING(RATE_START), *end = VECTOR(C), *error = COUPLING(ERROR), *earlier = VECTOR(KINK);
    int i;
    if (!part->size || NOTE(IS_CARRYING) == 0.0 || !(h > 0.0)) return;
    if (!is_stirred(w, 1) && !is_stirred(w, 0)) {
        NOTE(IS_CARRYING) = 0.0;
        clear(COUPLING(MEAN_ERROR), part->size);
        return;
    }
    for (i = 0; i < part->size; i++) end[i] = start[i] + h / left * (COUPLING(RATE_END)[i] - start[i]);
    copy(earlier, error, part->size);
    if (!part->is_explicit) {
        carry_implicitly(m, part, h, start, end);
    } else if (!part->is_slow) {
        carry_explicitly(m, part, h, start, end);
    } else {
        for (i = 0; i < part->size; i++) error[i] += h * end[i];
    }
    for (i = 0; i < part->size; i++) { /* a stop or a shut valve holds a state, whatever its slopes say */
        if (w[part->states + i] == VECTOR(X0)[i] && end[i] == 0.0 && fabs(error[i]) > fabs(earlier[i])) error[i] = earlier[i];
        start[i] = end[i];
    }
    judge_coupling(m, part, h / longest_exchange(w, span), span);
}
