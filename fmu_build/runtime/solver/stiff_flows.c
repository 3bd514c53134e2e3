/* Keeps the flows into stiff states right, which the error of the states alone does not. */

/* Whether a stiff state's rate is off by this much over the step. */
static int spoils_rate(const double *w, const Partition *part, int i, double error, double allowed)
{
    const double stiffness = fabs(1.0 - w[part->status + STATUS_SHIFT] * w[part->matrix + i]);
    return !((stiffness * fabs(error) - allowed) * VECTOR(WEIGHT)[i] <= 1e-4);
}

/* ROS2 is not stiffly accurate: a stiff state misses its rest by a share of the linearisation error d.
 * That is little, but a flow through a small resistance magnifies it. Adding -S (I - S) (a + b S) h d
 * makes such flows of second order, and changes no conserved sum. Returns 0 if they are still wrong, as
 * where the inner stage has shut a diode. */
static int settle_stiff_states(Solver *m, const Partition *part, double h)
{
    const double a = 0.5 - GAMMA_ACCURATE, b = GAMMA_ACCURATE * GAMMA_ACCURATE;
    double *w = m->w, *once = VECTOR(A), *twice = VECTOR(B), *stiff = VECTOR(C);
    const double *k1 = VECTOR(K1);
    int i, any = 0;
    for (i = 0; i < part->size && !any; i++) any = spoils_rate(w, part, i, 6.0 * VECTOR(DEFECT)[i], 0.02 * fabs(k1[i]));
    if (!any) return 1;
    filter(m, part, VECTOR(DEFECT), once);
    filter(m, part, once, twice);
    for (i = 0; i < part->size; i++) stiff[i] = once[i] - twice[i];
    filter(m, part, stiff, twice);
    for (i = 0; i < part->size; i++) {
        const double correction = -6.0 * (a * stiff[i] + b * twice[i]);
        w[part->states + i] += correction;
        VECTOR(K2)[i] += 2.0 * correction;
    }
    spend(w, part, 1.0);
    if (!run(m, part->rates)) return 0;
    for (i = 0; i < part->size; i++) {
        const double gap = stage_gap(w, part, i);
        if (spoils_rate(w, part, i, h * w[part->derivatives + i] - k1[i] - gap, 0.03 * fabs(k1[i]) + 1.5 * fabs(gap))) return 0;
    }
    return 1;
}
