/* The error of an implicit Euler step. */

/* A state may rest on a steep slope at both ends of the step, and leave it in between, as a diode's
 * current does. Its rate at the midpoint is then large, and stays so when Newton's method corrects it.
 * The states are at the midpoint, with their raw defects in C and the filtered ones in DEFECT. */
static void find_excursions(Solver *m, const Partition *part, double h)
{
    double *w = m->w, *raw = VECTOR(C);
    int i, any = 0;
    for (i = 0; i < part->size; i++) {
        const double size = fabs(raw[i]);
        const double correction = fabs(VECTOR(DEFECT)[i]);
        if (!(size * VECTOR(WEIGHT)[i] > 1e-2 && correction < 1e-3 * size && correction > 0.5 * fabs(VECTOR(K1)[i]))) raw[i] = 0.0;
        any |= raw[i] != 0.0;
        w[part->states + i] -= VECTOR(DEFECT)[i];
    }
    if (!any) return;
    spend(w, part, 1.0);
    if (!run(m, part->rates)) return;
    for (i = 0; i < part->size; i++) {
        const double rest = VECTOR(K1)[i] - h * w[part->derivatives + i];
        raw[i] = raw[i] != 0.0 && rest / raw[i] > 0.5 ? 0.25 * rest : 0.0;
    }
}

/* The midpoint misses a kink before it. The rates at the start then disagree with the raw defects in C.
 * However stiff they are, they add less than the step's change and that of ROS2's stage, in KINK. */
static void find_early_kink(Solver *m, const Partition *part, double h)
{
    double *w = m->w, *kink = VECTOR(KINK), *excess = VECTOR(B);
    int i;
    for (i = 0; i < part->size; i++) excess[i] = VECTOR(K1)[i] - h * VECTOR(F0)[i] - 2.0 * VECTOR(C)[i];
    filter(m, part, excess, excess);
    for (i = 0; i < part->size; i++) {
        const double most = larger(fabs(kink[i]), 2.0 * fabs(VECTOR(K1)[i]));
        kink[i] = 0.25 * larger(-most, smaller(excess[i], most));
    }
    filter(m, part, kink, kink);
}

/* The step may end on a steep slope that the solution only passes. `stiff` is the part of its change
 * that stiff modes have made, and `bend` the way from their rest to its end. Well past that rest, the
 * rates should point back. Where they still lead on, the solution has gone further. */
static void find_passing(Solver *m, const Partition *part, double h, const double *stiff, const double *bend)
{
    double *w = m->w, *x = w + part->states;
    int i, any = 0;
    for (i = 0; i < part->size; i++) {
        any |= fabs(stiff[i]) * VECTOR(WEIGHT)[i] > LOCAL_TOLERANCE && fabs(stiff[i]) > 10.0 * fabs(bend[i]);
    }
    if (!any) return;
    copy(w + part->vector, x, part->size);
    for (i = 0; i < part->size; i++) x[i] -= 4.0 * bend[i];
    spend(w, part, 1.0);
    any = evaluate_rates(m, part);
    copy(x, w + part->vector, part->size);
    for (i = 0; any && i < part->size; i++) {
        const double onward = (h * w[part->derivatives + i] - VECTOR(K1)[i]) / stiff[i] + 1.0;
        const double error = -0.5 * smaller(onward, 1.0) * stiff[i];
        if (onward > 0.0 && fabs(stiff[i]) > 10.0 * fabs(bend[i]) && fabs(error) > fabs(VECTOR(KINK)[i])) VECTOR(KINK)[i] = error;
    }
}

/* A kink after the midpoint shows in the second derivative at the end, which is then not twice the
 * defect. Where a stiff mode has stopped the motion, the step still lags by that much. */
static void find_late_kink(Solver *m, const Partition *part, double h)
{
    double *w = m->w, *stiff = VECTOR(A), *bend = VECTOR(B);
    int i;
    copy(w + part->vector, VECTOR(K1), part->size);
    add_drift(w, part, h * h);
    filter(m, part, w + part->vector, stiff);
    for (i = 0; i < part->size; i++) stiff[i] = VECTOR(K1)[i] - stiff[i];
    filter(m, part, stiff, bend);
    for (i = 0; i < part->size; i++) {
        const double excess = (bend[i] = -bend[i]) - 2.0 * VECTOR(DEFECT)[i];
        if (fabs(excess) > fabs(VECTOR(KINK)[i])) VECTOR(KINK)[i] = excess;
    }
    find_passing(m, part, h, stiff, bend);
}

/* Whether a state has covered much of its range in next to no time, by what `find_late_kink` has left.
 * The step spreads that impulse out, and so may not open a diode or a valve that it would. */
static int has_leapt(const double *w, const Partition *part)
{
    int i;
    for (i = 0; i < part->size; i++) {
        const double stiff = fabs(VECTOR(A)[i]);
        if (stiff * VECTOR(WEIGHT)[i] > 0.2 && stiff > 1e3 * fabs(VECTOR(B)[i])) return 1;
    }
    return 0;
}

/* Notes the step as its two stages, so that it is interpolated in a straight line, and its error as the
 * defect and the kink. The defect is the gap to the midpoint rule, without the stiff modes, which have
 * settled. Returns whether a rate at the midpoint was too wild to go by. */
static int note_euler_step(Solver *m, const Partition *part, double t, double h)
{
    double *w = m->w, *x = w + part->states, *defects = VECTOR(DEFECT);
    int i, is_wild;
    copy(VECTOR(A), x, part->size);
    for (i = 0; i < part->size; i++) {
        VECTOR(KINK)[i] = VECTOR(K1)[i];
        VECTOR(K1)[i] = x[i] - VECTOR(X0)[i];
        VECTOR(K2)[i] = -VECTOR(K1)[i];
        x[i] -= 0.5 * VECTOR(K1)[i];
    }
    set_time(m, part, t + 0.5 * h);
    spend(w, part, 1.0);
    is_wild = !run(m, part->rates);
    for (i = 0; i < part->size; i++) VECTOR(C)[i] = VECTOR(K1)[i] - h * w[part->derivatives + i];
    filter(m, part, VECTOR(C), defects);
    find_early_kink(m, part, h);
    find_excursions(m, part, h);
    copy(x, VECTOR(A), part->size);
    set_time(m, part, t + h);
    for (i = 0; i < part->size; i++) {
        is_wild |= !(fabs(defects[i]) <= 2.0 * fabs(VECTOR(K1)[i]) + 0.1 / VECTOR(WEIGHT)[i]);
    }
    if (is_wild) filter(m, part, VECTOR(K1), defects);
    filter(m, part, defects, defects);
    find_late_kink(m, part, h);
    for (i = 0; i < part->size; i++) {
        if (VECTOR(C)[i] == 0.0) continue;
        defects[i] = VECTOR(C)[i];
        is_wild = 1;
    }
    return is_wild;
}
