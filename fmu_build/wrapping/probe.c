/* Reads the defaults of a controller's variables, while its FMU is being built. */
#include <stdlib.h>

#include "fmi2Functions.h"

FMI2_Export void ramair_probe(double *values, int count, int calls_init, double period)
{
    void *data = calloc(1, ramair_size);
    int i;
    ramair_defaults(data);
    if (calls_init) ramair_init(data, 0.0, period);
    for (i = 0; i < count; i++) values[i] = ramair_get(data, i);
    free(data);
}
