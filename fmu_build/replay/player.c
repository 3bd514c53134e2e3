/* Steps an FMU as a rig does: it sets the inputs, does the step, and gets the outputs. */

static size_t width(const Signals *signals)
{
    return signals->reals + signals->integers + signals->booleans;
}

FMI2_Export fmi2Component instantiate(fmi2InstantiateTYPE *function, fmi2String guid, fmi2CallbackLogger logger,
                                      fmi2ComponentEnvironment environment)
{
    const fmi2CallbackFunctions callbacks = {logger, calloc, free, NULL, environment};
    return function("replay", fmi2CoSimulation, guid, "", &callbacks, fmi2False, fmi2False);
}

/* Takes the steps from number `first` up to `last`, each with a row of `given`, and returns the
 * number of the one that it has reached. Every `stride`-th step of the run adds a row to `results`.
 * `durations` gets each step's time by the wall clock, unless it is null. */
FMI2_Export long long play(const Rig *rig, const Signals *inputs, const Signals *outputs, double step, long long first,
                           long long last, long long stride, const double *given, double *results, double *durations)
{
    long long k;
    for (k = first; k < last; k++, given += width(inputs)) {
        const double before = durations ? seconds() : 0.0;
        if (!succeeds(set_row(rig, inputs, given))) break;
        if (!succeeds(rig->do_step(rig->instance, (double)k * step, step, fmi2True))) break;
        if ((k + 1) % stride == 0) {
            if (!succeeds(get_row(rig, outputs, results))) break;
            results += width(outputs);
        }
        if (durations) durations[k - first] = seconds() - before;
    }
    return k;
}
