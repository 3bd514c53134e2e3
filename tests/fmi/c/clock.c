/* Usage: clock LIBRARY SCRIPT CLOCK STEPS
 * Steps with the script's step, keeping time as CLOCK says. The first output must count samples of
 * that period. Prints how many steps took no sample, how many took several, and the last outputs. */
#include "host.h"

int main(int count, char **arguments)
{
    const char *clock = count == 5 ? arguments[3] : "";
    const long steps = count == 5 ? atol(arguments[4]) : 0;
    const int added = !strcmp(clock, "added"), single = !strcmp(clock, "single");
    const int single_added = !strcmp(clock, "single-added"), single_step = !strcmp(clock, "single-step");
    const int single_differences = !strcmp(clock, "single-differences");
    long k, missed = 0, doubled = 0;
    double sum = 0.0, samples, h;
    volatile float single_sum = 0.0f;
    fmi2Component c;
    CHECK(added || single || single_added || single_step || single_differences);
    load(arguments[1]);
    read_script(arguments[2]);
    h = added ? script.step : (float)script.step;
    c = instantiate("clock");
    initialise(c);
    samples = get_output(c, 0);
    for (k = 0; k < steps; k++) {
        const double exact = (double)k * script.step, before = samples;
        const double time = added ? sum : single_added ? single_sum : single_step ? exact : (float)exact;
        OK(fmi.DoStep(c, time, single_differences ? (float)((double)(k + 1) * script.step) - time : h, fmi2True));
        sum += h;
        single_sum += (float)h;
        samples = get_output(c, 0);
        missed += samples == before;
        doubled += samples > before + 1.0;
    }
    printf("%ld %ld %.17g %.17g\n", missed, doubled, samples, get_output(c, 1));
    return 0;
}
