/* LU factorisation of a band matrix, with scaled partial pivoting. */

#define SINGULAR_PIVOT 1e-15

/* Row i, indexed by column. */
static double *band_row(double *w, const Loop *loop, int i)
{
    return w + loop->band + i * (loop->lower + loop->upper) + loop->lower;
}

/* The slot of the first pivot. */
static int band_pivots(const Loop *loop)
{
    return loop->band + loop->size * (loop->lower + loop->upper + 1);
}

static int band_end(const Loop *loop, int k, int reach)
{
    return k + reach < loop->size ? k + reach + 1 : loop->size;
}

/* Returns 0 if the matrix is singular or not finite. */
static int band_factor(double *w, const Loop *loop)
{
    const int n = loop->size, width = loop->lower + loop->upper + 1;
    const int *places = INTEGERS(loop->places);
    double *band = w + loop->band, *pivots = w + band_pivots(loop), *scales = pivots + n;
    int i, j, k;

    if (first_not_finite(w + loop->entries, loop->entry_count) >= 0) return 0;
    memset(band, 0, (size_t)(n * width) * sizeof(double));
    for (k = 0; k < loop->entry_count; k++) band[places[k]] = w[loop->entries + k];
    for (i = 0; i < n; i++) {
        double largest = 0.0;
        for (j = 0; j < width; j++) largest = larger(largest, fabs(band[i * width + j]));
        if (largest == 0.0) return 0;
        scales[i] = 1.0 / largest;
    }
    for (k = 0; k < n; k++) {
        const int rows = band_end(loop, k, loop->lower), columns = band_end(loop, k, loop->upper);
        double *top = band_row(w, loop, k), best = 0.0;
        int chosen = k;
        for (i = k; i < rows; i++) {
            const double size = fabs(band_row(w, loop, i)[k]) * scales[i];
            if (size > best) {
                best = size;
                chosen = i;
            }
        }
        if (best == 0.0) return 0;
        pivots[k] = chosen;
        if (chosen != k) {
            double *other = band_row(w, loop, chosen);
            for (j = k; j < columns; j++) {
                const double kept = top[j];
                top[j] = other[j];
                other[j] = kept;
            }
            scales[chosen] = scales[k];
        }
        top[k] = 1.0 / top[k];
        for (i = k + 1; i < rows; i++) {
            double *row = band_row(w, loop, i);
            const double factor = row[k] *= top[k];
            if (factor == 0.0) continue;
            for (j = k + 1; j < columns; j++) {
                const double change = factor * top[j], rest = row[j] - change;
                /* What is left of a complete cancellation is rounding, and must not be a pivot. */
                row[j] = fabs(rest) > SINGULAR_PIVOT * fabs(change) ? rest : 0.0;
            }
        }
    }
    return 1;
}

static void band_solve(double *w, const Loop *loop, double *x)
{
    const int n = loop->size;
    const double *pivots = w + band_pivots(loop);
    int i, k;
    for (k = 0; k < n; k++) {
        const int rows = band_end(loop, k, loop->lower), chosen = (int)pivots[k];
        const double value = x[chosen];
        x[chosen] = x[k];
        x[k] = value;
        for (i = k + 1; i < rows; i++) x[i] -= band_row(w, loop, i)[k] * value;
    }
    for (k = n - 1; k >= 0; k--) {
        const int columns = band_end(loop, k, loop->upper);
        const double *row = band_row(w, loop, k);
        double value = x[k];
        for (i = k + 1; i < columns; i++) value -= row[i] * x[i];
        x[k] = value * row[k];
    }
}
