/* Usage: trap LIBRARY SCRIPT
 * Plays the script with traps on for invalid operations, overflow and division by zero. No flag of
 * those may be left. It prints "done", and then shows that the traps are still on by springing one. */
#define _GNU_SOURCE
#include <fenv.h>
#include <float.h>

#include "host.h"

#define TRAPPED (FE_INVALID | FE_OVERFLOW | FE_DIVBYZERO)

int main(int count, char **arguments)
{
    volatile double zero = 0.0;
    fmi2Component c;
    int row, i;
    CHECK(count == 3);
    load(arguments[1]);
    read_script(arguments[2]);
    feclearexcept(FE_ALL_EXCEPT);
#ifdef _WIN32
    SetErrorMode(SEM_NOGPFAULTERRORBOX);
    _controlfp(_EM_INEXACT | _EM_UNDERFLOW | _EM_DENORMAL, _MCW_EM);
#else
    feenableexcept(TRAPPED); /* few ARM processors can; there the flags tell */
#endif
    c = instantiate("trap");
    initialise(c);
    for (row = 0; row < script.rows; row++) {
        play_row(c, row);
        for (i = 0; i < script.outputs.count; i++) get_output(c, i);
    }
    CHECK(!fetestexcept(TRAPPED));
    printf("done\n");
    fflush(stdout);
    return zero / zero == 0.0;
}
