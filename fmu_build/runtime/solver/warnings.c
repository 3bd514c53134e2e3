/* Tells when the real-time solver's result may be wrong.
 *
 * The steps' errors are carried along by the linearised equations, as a real error would be. Those of
 * a lag so fade, and those of an oscillation add up. That costs two more solves or evaluations, so it
 * waits until the plain sum of the errors is large enough to matter. */

#define CARRIED_FROM 5e-4

enum { PATIENCE = 32 }; /* solver steps, for which a state's range may yet outgrow an error */

static void suspect(double *w, const Partition *part, int state, double error)
{
    if (!(error * VECTOR(WEIGHT)[state] > WARNING_SHARE)) return;
    VECTOR(SUSPECT)[state] = larger(VECTOR(SUSPECT)[state], error);
    w[part->status + STATUS_SUSPECT_AGE] = larger(w[part->status + STATUS_SUSPECT_AGE], 1.0);
}

/* The sum of the errors, with this share of the last step's. */
static double error_sum(const double *status, double share)
{
    return MEMORY * status[STATUS_ERROR_SUM] + share * status[STATUS_ERROR];
}

static void drop_errors(double *w, const Partition *part)
{
    clear(VECTOR(GLOBAL_ERROR), part->size);
    w[part->status + STATUS_CARRIED_SUM] = 0.0;
}

/* A switch on which a state slides holds it exactly. */
static void forget_sliding_errors(const double *w, const Partition *part, double *error)
{
    int i;
    for (i = 0; i < part->sliding_count; i++) {
        const int *pair = INTEGERS(part->sliding) + 2 * i;
        if (w[pair[0]] != 0.0) error[pair[1]] = 0.0;
    }
}

/* Follows a share of the step just taken. */
static void carry_error(Solver *m, const Partition *part, double share)
{
    double *w = m->w, *status = w + part->status, *sum = status + STATUS_ERROR_SUM, *error = VECTOR(GLOBAL_ERROR);
    double *carried = VECTOR(B), norm, kept;
    const int was_carried = *sum > CARRIED_FROM;
    int i, worst;
    *sum = error_sum(status, share);
    if (!(*sum > CARRIED_FROM)) {
        if (was_carried) drop_errors(w, part);
        return;
    }
    forget_sliding_errors(w, part, error);
    if (part->is_explicit) {
        for (i = 0; i < part->size; i++) carried[i] = error[i] + VECTOR(DEFECT)[i];
    } else if (status[STATUS_IS_EULER] != 0.0) {
        filter(m, part, error, carried);
        for (i = 0; i < part->size; i++) carried[i] += VECTOR(DEFECT)[i];
    } else {
        ros2_error(m, part, error, carried);
    }
    for (i = 0; i < part->size; i++) error[i] += share * (carried[i] - error[i]);
    norm = scaled_norm(w, part, error, &worst);
    kept = norm > 4.0 * *sum ? 4.0 * *sum / norm : MEMORY;
    for (i = 0; i < part->size; i++) error[i] *= kept;
    *sum = smaller(*sum, 8.0 * norm + 1.05 * CARRIED_FROM);
    status[STATUS_CARRIED_SUM] += share * status[STATUS_ERROR];
    if (status[STATUS_CARRIED_SUM] > CARRIED_FROM && norm < 0.2 * CARRIED_FROM) { /* they fade, so pause */
        *sum = -4.0 * CARRIED_FROM;
        drop_errors(w, part);
    }
}

/* The step damps a mode that is much faster than itself. That is right for a decay and wrong for an
 * oscillation, so this finds the eigenvalues of what `excited` holds of such modes, by Prony's method.
 * `steps` is how many such steps there are until the result is read. */
static void look_for_ringing(Solver *m, const Partition *part, double h, double steps)
{
    double *w = m->w, *a = VECTOR(A), *b = VECTOR(B), *c = VECTOR(C);
    double aa = 0.0, ab = 0.0, ac = 0.0, bb = 0.0, bc = 0.0, cc = 0.0, p, q, misfit, real, imaginary, lasting;
    const double scale = h * w[part->status + STATUS_SHIFT];
    int i, pass, worst;
    for (pass = 0; pass < 2; pass++) {
        filter(m, part, a, b);
        for (i = 0; i < part->size; i++) a[i] -= b[i];
    }
    if (!(scaled_norm(w, part, a, &worst) > WARNING_SHARE)) return;
    filter(m, part, a, b);
    filter(m, part, b, c);
    for (i = 0; i < part->size; i++) {
        const double weight = VECTOR(WEIGHT)[i] / (1.0 + VECTOR(WEIGHT)[i] * fabs(b[i]));
        const double x = weight * a[i], y = weight * b[i], z = weight * c[i];
        aa += x * x, ab += x * y, ac += x * z, bb += y * y, bc += y * z, cc += z * z;
    }
    if (!(aa * bb - ab * ab > 1e-12 * aa * bb)) return; /* one real mode */
    p = (bc * aa - ac * ab) / (aa * bb - ab * ab);      /* c = p b - q a */
    q = (bc * ab - ac * bb) / (aa * bb - ab * ab);
    if (!(4.0 * q > p * p)) return;
    misfit = (cc - p * bc + q * ac) / cc;
    real = scale * (1.0 - 0.5 * p / q);
    imaginary = scale * sqrt(q - 0.25 * p * p) / q;
    /* Euler's method already loses 30 % of an oscillation that turns by one radian in the step. */
    if (imaginary < (w[part->status + STATUS_IS_EULER] != 0.0 ? 1.0 : 2.0) || imaginary < -real) return;
    lasting = misfit < 1e-6 ? exp(smaller(real * steps, 0.0)) : imaginary > -4.0 * real;
    for (i = 0; i < part->size; i++) suspect(w, part, i, 0.4 * lasting * fabs(a[i]));
}

/* At the end of a solver step. A state that has only begun to move has no range to speak of, so its
 * error is judged once its range has stopped outgrowing it. */
static void judge_errors(Solver *m, const Partition *part)
{
    double *w = m->w, *age = w + part->status + STATUS_SUSPECT_AGE, *suspects = VECTOR(SUSPECT), largest = 0.0;
    int i, worst = -1, is_waiting = 0;
    if (w[part->status + STATUS_ERROR_SUM] > 0.25 * WARNING_SHARE) {
        for (i = 0; i < part->size; i++) suspect(w, part, i, fabs(VECTOR(GLOBAL_ERROR)[i]));
    }
    if (*age == 0.0) return;
    update_scales(w, part);
    for (i = 0; i < part->size; i++) {
        const double share = suspects[i] * VECTOR(WEIGHT)[i];
        const int is_widening = w[part->states + i] == VECTOR(HIGH)[i] || w[part->states + i] == VECTOR(LOW)[i];
        const int may_pass = *age <= 2.0 || is_widening || (*age <= PATIENCE / 2 && share < 3.0 * WARNING_SHARE);
        if (share > WARNING_SHARE && *age <= PATIENCE && may_pass) {
            is_waiting = 1;
            continue;
        }
        if (share > larger(WARNING_SHARE, largest)) {
            largest = share;
            worst = i;
        }
        suspects[i] = 0.0;
    }
    *age = is_waiting ? *age + 1.0 : 0.0;
    if (worst < 0) return;
    warn(m, WARNING_ERROR, "the solver's step is too long to follow ", TEXT(part->names, worst),
         ". Shorten it, or use the adaptive solver");
}
