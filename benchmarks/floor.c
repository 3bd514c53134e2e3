/* Appended to an FMU's source: the time of one evaluation of each partition's right-hand side, at that
 * partition's own rate, for one communication step. It spoils the instance for further steps. */
#include <time.h>

FMI2_Export double floor_seconds(fmi2Component c, double step)
{
    Solver *m = &((Instance *)c)->solver;
    double total = 0.0;
    int p;
    for (p = 0; p < MODEL.partitions_count; p++) {
        const Partition *part = MODEL.partitions + p;
        double own = p && part->step > 0.0 ? part->step : smaller(step, m->w[MODEL.step]);
        const clock_t began = clock();
        long i, count = 0;
        while (clock() - began < CLOCKS_PER_SEC / 50) {
            for (i = 0; i < 200; i++, count++) {
                run(m, part->prepare);
                run(m, part->rates);
            }
        }
        if (part->limit.first < part->limit.end && run(m, part->limit)) own = smaller(own, m->w[part->longest_step]);
        total += (double)(clock() - began) / CLOCKS_PER_SEC / (double)count * step / own;
    }
    return total;
}
