/* The FMI functions that make, initialise, reset and free an instance. */

static void preset(Instance *m)
{
    int i;
    memset(m->solver.w, 0, (size_t)MODEL.slot_count * sizeof(double));
    for (i = 0; i < MODEL.preset_count; i++) {
        m->solver.w[INTEGERS(MODEL.preset_slots)[i]] = REALS(MODEL.preset_values)[i];
    }
    memset(m->solver.warnings, 0, sizeof m->solver.warnings);
    memset(m->is_reported, 0, (size_t)MODEL.variables_count);
    m->solver.has_warned = 0;
    m->mode = INSTANTIATED;
    m->solver.stale = STALE_ALL;
    m->stop_time = HUGE_VAL;
}

const char *fmi2GetTypesPlatform(void)
{
    return fmi2TypesPlatform;
}

const char *fmi2GetVersion(void)
{
    return fmi2Version;
}

/* Only errors and warnings are logged, and those always. */
fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean on, size_t count, const fmi2String categories[])
{
    (void)on, (void)count, (void)categories;
    return c ? fmi2OK : fmi2Error;
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible,
                              fmi2Boolean logging)
{
    const char *problem = NULL;
    const size_t header = (sizeof(Instance) + 15) / 16 * 16;
    const size_t numbers = (size_t)MODEL.slot_count * sizeof(double);
    const size_t tape = (size_t)MODEL.tape_length * sizeof(int);
    const size_t flags = (size_t)MODEL.variables_count;
    char *memory = NULL;
    Instance *m;
    (void)resources, (void)visible, (void)logging;

    if (!callbacks || !callbacks->logger) return NULL;
    if (!callbacks->allocateMemory || !callbacks->freeMemory) {
        problem = "the callbacks for memory are missing";
    } else if (!name || !name[0]) {
        problem = "the instance has no name";
    } else if (type != fmi2CoSimulation) {
        problem = "this FMU is for co-simulation only";
    } else if (!guid || strcmp(guid, MODEL.guid) != 0) {
        problem = "the GUID is not that of this binary";
    } else if (!(memory = callbacks->allocateMemory(1, header + numbers + tape + flags + strlen(name) + 1))) {
        problem = "out of memory";
    }
    if (problem) {
        callbacks->logger(callbacks->componentEnvironment, name ? name : "?", fmi2Error,
                          "logStatusError", "fmi2Instantiate failed: %s.", problem);
        return NULL;
    }
    m = (Instance *)(void *)memory;
    memset(m, 0, sizeof *m);
    m->solver.w = (double *)(void *)(memory + header);
    unpack_tape((int *)(void *)(memory + header + numbers));
    m->solver.tape = (int *)(void *)(memory + header + numbers);
    m->is_reported = memory + header + numbers + tape;
    m->name = memcpy(m->is_reported + flags, name, strlen(name) + 1);
    memcpy(&m->callbacks, callbacks, sizeof *callbacks);
    preset(m);
    return m;
}

void fmi2FreeInstance(fmi2Component c)
{
    Instance *m = c;
    if (m) m->callbacks.freeMemory(m);
}

static RAMAIR_NOINLINE fmi2Status set_up(Instance *m, double start, int has_stop, double stop)
{
    if (!is_allowed(m, "fmi2SetupExperiment", INSTANTIATED | INITIALISING)) return fmi2Error;
    if (!is_finite(start)) return REFUSE(m, "The start time %g is not finite.", start);
    if (has_stop && !(stop >= start)) return REFUSE(m, "The stop time %g is before the start time %g.", stop, start);
    m->solver.w[SLOT_TIME] = m->solver.w[SLOT_START_TIME] = m->solver.w[SLOT_IMPORTER_TIME] = start;
    m->solver.stale |= STALE_START;
    m->stop_time = has_stop ? stop : HUGE_VAL;
    return fmi2OK;
}

/* The importer's tolerance is ignored, since many give one unasked: set solver.tolerance. */
fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance,
                               fmi2Real start, fmi2Boolean has_stop, fmi2Real stop)
{
    RETURN_UNTRAPPED(((void)has_tolerance, (void)tolerance, set_up(c, start, has_stop, stop)));
}

fmi2Status fmi2EnterInitializationMode(fmi2Component c)
{
    Instance *m = c;
    if (!is_allowed(m, "fmi2EnterInitializationMode", INSTANTIATED)) return fmi2Error;
    m->mode = INITIALISING;
    return fmi2OK;
}

static RAMAIR_NOINLINE fmi2Status exit_initialisation(Instance *m)
{
    if (!is_allowed(m, "fmi2ExitInitializationMode", INITIALISING)) return fmi2Error;
    if (!initialise(&m->solver)) return report_failure(m);
    m->mode = STEPPING;
    return report_warnings(m);
}

fmi2Status fmi2ExitInitializationMode(fmi2Component c)
{
    RETURN_UNTRAPPED(exit_initialisation(c));
}

fmi2Status fmi2Terminate(fmi2Component c)
{
    Instance *m = c;
    if (!is_allowed(m, "fmi2Terminate", STEPPING | TERMINATED)) return fmi2Error;
    m->mode = TERMINATED;
    return fmi2OK;
}

fmi2Status fmi2Reset(fmi2Component c)
{
    if (!c) return fmi2Error;
    preset(c);
    return fmi2OK;
}
