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

/* Notes the step as its two stages, so that it is interpolated in a straight line, and its error as the
 * defect. That is the gap to the midpoint rule, without the stiff modes, which have settled. The caller
 * has set the time of the midpoint. Returns whether a rate there was too wild to go by. */
static int note_euler_step(Solver *m, const Partition *part, double h)
{
    double *w = m->w, *x = w + part->states, *defects = VECTOR(DEFECT);
    int i, is_wild;
    copy(VECTOR(A), x, part->size);
    for (i = 0; i < part->size; i++) {
        VECTOR(K1)[i] = x[i] - VECTOR(X0)[i];
        VECTOR(K2)[i] = -VECTOR(K1)[i];
        x[i] -= 0.5 * VECTOR(K1)[i];
    }
    spend(w, part, 1.0);
    is_wild = !run(m, part->rates);
    for (i = 0; i < part->size; i++) VECTOR(C)[i] = VECTOR(K1)[i] - h * w[part->derivatives + i];
    filter(m, part, VECTOR(C), defects);
    find_excursions(m, part, h);
    copy(x, VECTOR(A), part->size);
    for (i = 0; i < part->size; i++) {
        is_wild |= !(fabs(defects[i]) <= 2.0 * fabs(VECTOR(K1)[i]) + 0.1 / VECTOR(WEIGHT)[i]);
    }
    if (is_wild) filter(m, part, VECTOR(K1), defects);
    filter(m, part, defects, defects);
    for (i = 0; i < part->size; i++) {
        if (VECTOR(C)[i] == 0.0) continue;
        defects[i] = VECTOR(C)[i];
        is_wild = 1;
    }
    return is_wild;
}
