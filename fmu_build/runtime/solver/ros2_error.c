/* The error of a ROS2 step. */

#define LOCAL_TOLERANCE 2e-4 /* of a state's scale */
#define SMALL_GAP 3e-4       /* likewise: below it, the gap alone vouches for a step */

/* What a gap says of the error, if the solution is smooth. */
static double error_by_gap(double scaled_gap)
{
    return 0.5 * scaled_gap * sqrt(scaled_gap);
}

/* The error after the step just taken, if it was `earlier` before it, or none.
 *
 * The method multiplies a mode by R = S^2 (1 + beta) - S beta. That differs from the exponential by
 * -(2/3) (I - S) S times the gap, to within a quarter for any decaying mode, however stiff. */
static void ros2_error(Solver *m, const Partition *part, const double *earlier, double *error)
{
    const double beta = 1.0 / (part->is_slow ? GAMMA_DAMPED : GAMMA_ACCURATE) - 2.0;
    double *w = m->w, *v = VECTOR(A);
    int i;
    for (i = 0; i < part->size; i++) {
        v[i] = 2.0 / 3.0 * stage_gap(w, part, i) + (earlier ? (1.0 + beta) * earlier[i] : 0.0);
    }
    filter(m, part, v, v);
    for (i = 0; i < part->size; i++) {
        v[i] += VECTOR(DEFECT)[i] - 2.0 / 3.0 * stage_gap(w, part, i) - (earlier ? beta * earlier[i] : 0.0);
    }
    filter(m, part, v, error);
}

/* The defect takes the rates to bend as a parabola, and past a kink they may meet the Jacobian's line
 * by chance. So this evaluates them halfway to the inner stage, and corrects the defect by Simpson's
 * rule. Returns the size of that correction. */
static double probe_midpoint(Solver *m, const Partition *part, double t, double h)
{
    double *w = m->w, *x = w + part->states, *kink = VECTOR(KINK), *defects = VECTOR(DEFECT);
    const double shift = w[part->status + STATUS_SHIFT], *k1 = VECTOR(K1), *f0 = VECTOR(F0);
    int i, is_defined, has_kink = 0;
    copy(VECTOR(C), x, part->size);
    for (i = 0; i < part->size; i++) x[i] = VECTOR(X0)[i] + 0.5 * k1[i];
    set_time(m, part, t + 0.5 * h);
    spend(w, part, 1.0);
    is_defined = evaluate_rates(m, part);
    set_time(m, part, t + h);
    copy(x, VECTOR(C), part->size);
    if (!is_defined) return HUGE_VAL;
    for (i = 0; i < part->size; i++) {
        const double predicted = f0[i] + 0.5 * shift * (k1[i] - h * f0[i]);
        kink[i] = defects[i] - 2.0 / 3.0 * h * (w[part->derivatives + i] - predicted);
        has_kink |= fabs(kink[i]) > 0.3 * fabs(defects[i]) && fabs(kink[i]) * VECTOR(WEIGHT)[i] > 1e-3;
        defects[i] += kink[i];
    }
    if (!has_kink) filter(m, part, kink, kink); /* else the Jacobian may be stiff on the wrong side */
    return step_norm(w, part, kink, h);
}

/* The error of a ROS2 step relative to the scales, or infinity. If it is large, B has its entries. */
static double ros2_local_error(Solver *m, const Partition *part, double t, double h, Estimate *estimate)
{
    double *w = m->w;
    if (estimate->scaled + estimate->defect < SMALL_GAP) {
        return smaller(error_by_gap(estimate->scaled) + estimate->defect, LOCAL_TOLERANCE);
    }
    if (estimate->gap > 1e-3 && !is_stable(m, part)) return HUGE_VAL;
    if (!part->is_linear) estimate->defect = larger(estimate->defect, probe_midpoint(m, part, t, h));
    ros2_error(m, part, NULL, VECTOR(B));
    return larger(step_norm(w, part, VECTOR(B), h), estimate->defect); /* past a kink, it does not fade */
}
