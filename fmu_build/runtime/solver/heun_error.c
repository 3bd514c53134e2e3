/* The error of an explicit partition, which has no Jacobian to carry it.
 *
 * Two more evaluations of the rates serve instead. The first, at the start less the error so far, shows
 * how that error moves. The second, near the midpoint, moves it to second order, and is also the third
 * stage of Shu and Osher's method, beside which Heun's error shows. The caller evaluates the rates
 * between these functions, at the start of the step and then halfway. */

static void place_first_probe(double *w, const Partition *part)
{
    int i;
    for (i = 0; i < part->size; i++) w[part->states + i] = VECTOR(X0)[i] - VECTOR(GLOBAL_ERROR)[i];
}

static void place_second_probe(double *w, const Partition *part, double h)
{
    int i;
    for (i = 0; i < part->size; i++) {
        const double k1 = VECTOR(K1)[i], halfway = VECTOR(GLOBAL_ERROR)[i] + 0.5 * (k1 - h * w[part->derivatives + i]);
        w[part->states + i] = VECTOR(X0)[i] + 0.5 * (k1 + stage_gap(w, part, i)) - 1.5 * halfway;
    }
}

/* Returns the states to the end of the step, and notes by how much their error has grown. */
static void close_probes(double *w, const Partition *part, double h)
{
    int i;
    for (i = 0; i < part->size; i++) {
        const double change = VECTOR(K1)[i] + stage_gap(w, part, i);
        VECTOR(DEFECT)[i] = known(2.0 / 3.0 * (change - h * w[part->derivatives + i]));
        w[part->states + i] = VECTOR(X0)[i] + change;
    }
}
